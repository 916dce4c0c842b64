"""What makes a run, an agent and a time, however a record was saved."""

from itertools import chain, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.records.agents import keep_their_places
from sweep.records.endings import whole_pieces
from sweep.records.layout import Layout
from sweep.records.points import points_of
from sweep.records.rows import Source
from tests.snapshots import gammas, long_table, netlogo, walk

AGENTS, STEPS = 30, 60


def record(rate=1.0, coins=False, runs=2, times=STEPS, seed=0, agents=AGENTS):
    def rule(r, a, b):
        return (r.random(len(a)) < rate) * (
            np.minimum(a, 1) if coins else a - r.random(len(a)) * (a + b)
        )

    return long_table(walk(rule, agents), agents, times, [2, 3], runs, seed)


CLEAN, COINS = record(), record(coins=True)
# Among 30 agents, one large trade goes half of the way to another run, and so shows no continuity.
SLOW = record(0.01, times=400, runs=1, agents=150)


def read(tables, holdings=("Wealth",), **columns):
    tables = tables if isinstance(tables, list) else [tables]
    sources = [Source(f"table {k}", table) for k, table in enumerate(tables)]
    pieces, readings, _ = whole_pieces(sources, Layout(holdings, columns))
    return points_of(pieces.records, [reading.roles.get("run") for reading in readings]).runs


def assert_same(found, clean=CLEAN, moves_only=False):
    def films(points):
        for own in points:
            held = [run.snapshots for run in own]
            yield [
                x[np.diff(x, axis=0, prepend=0).any(axis=(1, 2)) | (not moves_only)] for x in held
            ]

    for ours, theirs in zip(films(found), films(read(clean)), strict=True):
        np.testing.assert_allclose(ours, theirs, 0, 1e-12)


def between(table, first, stop):
    return table[table["Step"].between(first, stop - 1)]


@settings(max_examples=60)
@given(
    clean=st.sampled_from([0, 1]),
    by=st.sampled_from(["Step", "AgentID", "row"]),
    dealt=st.booleans(),
    cuts=st.lists(st.floats(0, 1), max_size=4),
    overlap=st.sampled_from([0, 0.02, 0.3]),
    copies=st.lists(st.integers(0, 4), max_size=2),
    shuffled=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_record_gives_the_same_however_it_is_spread_among_files(
    clean, by, dealt, cuts, overlap, copies, shuffled, seed
):
    clean, random = [CLEAN, COINS][clean], np.random.default_rng(seed)
    keys = np.arange(len(clean)) if by == "row" else clean[by].to_numpy()
    places = (random.permutation(keys.max() + 1)[keys] if dealt else keys) / (keys.max() + 1)
    edges = [0, *sorted(cuts), 1]
    tables = [clean[(places >= a - overlap) & (places < b)] for a, b in pairwise(edges)]
    tables = [table for table in tables if len(table)]
    tables += [tables[k % len(tables)] for k in copies]
    tables = [x.sample(frac=1, random_state=seed) if shuffled else x for x in tables]
    assert_same(read([tables[k] for k in random.permutation(len(tables))]), clean)


def renamed(tables):
    return [table.assign(RunId=table["RunId"] + 10 * k) for k, table in enumerate(tables)]


def restarted(tables):
    return [table.assign(Step=table["Step"] - table["Step"].min()) for table in tables]


def unlabelled(tables):
    return [x.drop(columns="RunId") for table in tables for _, x in table.groupby("RunId")]


def reversed_(tables):
    return tables[::-1]


def in_one(tables):
    return pd.concat(restarted(tables))


@pytest.mark.parametrize("change", [renamed, restarted, unlabelled, reversed_, in_one])
@pytest.mark.parametrize(
    ("clean", "length", "shared"), [(SLOW, 20, 0), (SLOW, 50, 1), (CLEAN, 20, 1), (CLEAN, 15, 9)]
)
def test_pieces_that_continue_each_other_are_one_run(clean, length, shared, change):
    """If its steps begin anew, a piece that stands still at first seems to repeat a snapshot."""
    firsts = range(0, clean["Step"].max(), length)
    found = read(change([between(clean, k, k + length + shared) for k in firsts]))
    assert_same(found, clean, moves_only=change in (restarted, in_one) and not shared)


def test_rounded_pieces_are_one_run_too():
    rounded = SLOW.round(2)
    assert_same(read([between(rounded, k, k + 10) for k in range(0, 400, 10)]), rounded)


def test_quick_runs_continue_under_other_names_where_their_steps_do():
    one = record(runs=1)
    assert_same(read(renamed([between(one, k, k + 20) for k in (0, 20, 40)])), one)


@pytest.mark.parametrize(
    "again",
    [
        CLEAN[CLEAN["Step"] % 7 == 3],
        CLEAN.assign(Step=CLEAN["Step"] / 10),
        CLEAN.assign(Wealth=CLEAN["Wealth"].round(3))[CLEAN["Step"] < 50],
        CLEAN.astype({"Wealth": "float32"}).assign(limit=50)[CLEAN["Step"] < 50],
    ],
    ids=["thinned", "another clock", "rounded", "a lower limit"],
)
def test_a_copy_under_another_name_counts_once(again):
    assert_same(read(renamed([CLEAN, again])))


def copy_of(table, steps, decimals, reordered):
    """With those steps alone, numbered from 0, and under another name."""
    copy = table[table["Step"].isin(steps)]
    copy = copy.assign(RunId=copy["RunId"] + 10, Step=np.searchsorted(steps, copy["Step"]))
    copy = copy.assign(Wealth=copy["Wealth"].round(decimals))
    return copy.assign(AgentID=copy["AgentID"] * 7 % 151) if reordered else copy


@settings(max_examples=40)
@given(
    clean=st.sampled_from([0, 1, 2]),
    first=st.integers(0, 10),
    every=st.integers(1, 3),
    missing=st.sampled_from([0, 0.2]),
    decimals=st.sampled_from([2, 3, 5, 15]),
    reordered=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_copy_counts_once_though_thinned_rounded_renumbered_and_partial(
    clean, first, every, missing, decimals, reordered, seed
):
    clean = [CLEAN, COINS, SLOW][clean]
    steps = np.arange(first, clean["Step"].max() + 1, every)
    steps = steps[np.random.default_rng(seed).random(len(steps)) >= missing]
    assert_same(read([copy_of(clean, steps, decimals, reordered), clean]), clean)


def test_a_rounded_copy_costs_the_totals_no_digits():
    clean = CLEAN.assign(Wealth=CLEAN["Wealth"] * 1.0123)
    sources = [Source("a", clean), Source("b", copy_of(clean, np.arange(0, STEPS, 2), 2, False))]
    pieces = whole_pieces(sources, Layout(["Wealth"], {})).pieces
    assert points_of(pieces.records, ["RunId"]).totals.tolist() == [[60.738], [91.107]]


def test_two_thinnings_of_a_run_count_once():
    long = record(times=200, runs=1)
    halves, thirds = long[long["Step"] % 2 == 0], np.arange(0, 200, 3)
    assert_same(read([halves, copy_of(long, thirds, 4, False)]), halves)


def test_what_a_copy_has_beyond_the_original_is_kept():
    long = record(times=200, runs=1)
    found = read([between(long, 0, 120), copy_of(long, np.arange(60, 200, 2), 4, False)])
    assert [sum(len(run.times) for run in own) for own in found] == [160, 160]


def test_runs_of_very_few_agents_stay_apart_though_they_share_most_of_their_states():
    table = long_table(walk(lambda r, a, b: a - r.integers(a + b + 1), 8), 8, 100, [3], runs=12)
    assert [len(run.times) for run in read(between(table, 10, 100))[0]] == [90] * 12


def test_what_forked_runs_share_counts_once():
    other = record(seed=1)
    fork = pd.concat([between(CLEAN, 0, 20), between(other, 20, STEPS)])
    assert [len(run.times) for run in read(renamed([CLEAN, fork]))[0]] == [60, 60, 40, 40]


@pytest.mark.parametrize("rate", [1, 0.05])
def test_runs_from_one_start_stay_apart_though_their_steps_run_on(rate):
    tables = unlabelled([record(rate, runs=12, times=20)])
    found = read([x.assign(Step=x["Step"] + 20 * k) for k, x in enumerate(tables)])
    assert [*map(len, found)] == [12, 12]


@pytest.mark.parametrize("rate", [1, 0.05])
def test_replicas_in_a_steady_state_stay_apart(rate):
    tables = unlabelled([between(record(rate, runs=20, times=360), 300, 360)])
    assert [*map(len, read(tables))] == [20, 20]


@pytest.mark.parametrize("rate", [1, 0.1])
def test_runs_of_few_coins_stay_apart_though_their_distributions_often_coincide(rate):
    def rule(r, a, b):
        return (r.random(len(a)) < rate) * np.minimum(a, 1)

    table = long_table(walk(rule, AGENTS), AGENTS, 200, [1], runs=40)
    for first in (0, 100):
        found = read(between(table, first, 200))
        assert [len(run.times) for run in found[0]] == [200 - first] * 40


def test_slow_runs_whose_times_fall_between_each_other_stay_apart():
    tables = unlabelled([between(record(0.05, times=200), 100, 200)])
    assert [*map(len, read([x.assign(Step=x["Step"] + k / 5) for k, x in enumerate(tables)]))] == [
        2,
        2,
    ]


@pytest.mark.parametrize("join", [list, pd.concat])
def test_a_parameter_that_only_some_tables_have_is_a_difference(join):
    tables = [CLEAN[CLEAN["RunId"] < 2], CLEAN[CLEAN["RunId"] >= 2].assign(shape=3)]
    with pytest.raises(sweep.InputError, match=r"differ in shape \(3, not recorded\)"):
        read(join(tables))


@pytest.mark.parametrize("odd", [np.nan, 9])
def test_one_odd_cell_does_not_hide_a_parameter(odd):
    with pytest.raises(sweep.InputError, match="differ in tax"):
        read(CLEAN.assign(tax=(CLEAN["RunId"] % 2).mask(CLEAN.index == 50, odd)))


def test_pieces_between_which_a_parameter_changed_are_not_joined():
    with pytest.raises(sweep.InputError, match="differ in tax"):
        read([between(CLEAN, 0, 31).assign(tax=0), between(CLEAN, 30, 60).assign(tax=1)])


NUMBERS, HALF = CLEAN.rename(columns={"RunId": "number"}), CLEAN["AgentID"] // 20
SAMPLES = {"iteration": CLEAN["RunId"] % 2, "sample_id": CLEAN["RunId"] // 2}
OTHERS = {
    "Agents.jl": CLEAN.set_axis(["ensemble", "time", "id", "Wealth"], axis=1),
    "Agents.jl's paramscan": CLEAN.set_axis(["seed", "time", "id", "Wealth"], axis=1),
    "AgentPy": CLEAN.drop(columns="RunId")
    .set_axis(["t", "obj_id", "Wealth"], axis=1)
    .assign(**SAMPLES),
    "nlrx": CLEAN.set_axis(["random-seed", "[step]", "who", "Wealth"], axis=1).assign(
        **{"[run number]": 1, "siminputrow": CLEAN["RunId"] // 2, "agent": "turtles"}
    ),
    "Repast4Py": CLEAN.rename(columns={"Step": "tick", "AgentID": "agent_id"}).assign(
        agent_id=CLEAN["AgentID"] % 20, agent_uid_rank=HALF
    ),
    "GAMA": CLEAN.set_axis(["seed", "cycle", "name", "Wealth"], axis=1)
    .assign(name=CLEAN["AgentID"].map("people{:02}".format), seed=0.5)
    .assign(run=CLEAN["RunId"]),
    "ids by type": CLEAN.assign(AgentID=CLEAN["AgentID"] % 20, Type=HALF.map({0: "a", 1: "b"})),
    "a parameter T": CLEAN.rename(columns={"Step": "time"}).assign(T=5.0),
    "a parameter step": CLEAN.rename(columns={"Step": "tick"}).assign(step=0.1),
    "a time in words": CLEAN.rename(columns={"Step": "tick"}).assign(time="noon"),
    "two clocks": CLEAN.assign(time=CLEAN["Step"] / 4, period=CLEAN["Step"] // 10),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_programs_columns_are_known_in_any_order_of_rows(name):
    assert_same(read(OTHERS[name].sample(frac=1, random_state=0)))


def test_each_rank_may_have_a_file_and_a_group_may_have_its_own_ids():
    assert_same(read([x for _, x in OTHERS["Repast4Py"].groupby("agent_uid_rank")]))
    assert read(OTHERS["ids by type"], group="Type")[0][0].groups == {"a": 20, "b": 10}


def test_two_readings_of_a_column_are_both_named():
    with pytest.raises(sweep.InputError, match=r"--where number=.*only numbers the runs"):
        read(NUMBERS)
    with pytest.raises(sweep.InputError, match="differ in number"):
        read(NUMBERS.round(2).sample(frac=1, random_state=0))
    crossed = CLEAN.assign(Step=CLEAN["Step"] // 8, tick=CLEAN["Step"] % 8)
    with pytest.raises(sweep.InputError, match="either Step or tick could be the time"):
        read(crossed)


def test_an_agent_with_no_holding_takes_no_part():
    bank = CLEAN[CLEAN["AgentID"] == 0].assign(AgentID=99, Wealth=np.nan)
    assert_same(read(pd.concat([CLEAN, bank])))


def in_lists(table, write=list):
    held = table.groupby(["RunId", "Step"])["Wealth"].apply(lambda x: write(x.to_numpy()))
    return held.reset_index()


@pytest.mark.parametrize(
    "write",
    [
        lambda x: str(list(x)),
        lambda x: np.array2string(x, precision=15),
        lambda x: f"array({x.tolist()}, dtype=float64)",
        lambda x: f"Float64{x.tolist()}",
        lambda x: f"c{tuple(x.tolist())}",
    ],
    ids=["NumPy's scalars", "NumPy's str", "NumPy's repr", "Julia", "R"],
)
@pytest.mark.long
def test_lists_are_read_as_programs_write_them(write, tmp_path):
    in_lists(CLEAN, write).to_csv(tmp_path / "lists.csv")
    assert_same(read(tmp_path / "lists.csv"))


SMALL = record(times=12, agents=12, runs=1)
WRITTEN = {
    "rows": SMALL.to_csv(index=False),
    "cents": SMALL.assign(Wealth=record(coins=True, times=12, agents=12, runs=1)["Wealth"] * 0.37)
    .round(2)
    .to_csv(index=False),
    "the step last": SMALL.iloc[:, ::-1].to_csv(index=False, sep=";", lineterminator="\r\n"),
    "a parameter last": SMALL.assign(each=(SMALL["RunId"] + 2) * 0.125).to_csv(index=False),
    "NetLogo": netlogo(SMALL),
    "wrapped lists": in_lists(SMALL, lambda x: np.array2string(x, precision=15)).to_csv(),
}


@pytest.mark.parametrize("form", WRITTEN)
def test_a_file_that_is_cut_anywhere_in_its_last_step_loses_that_step_alone(form, tmp_path):
    text, path = WRITTEN[form], tmp_path / "record"
    path.write_text(text.rstrip(), newline="")
    whole = [own[0].snapshots for own in read(path)]
    assert [*map(len, whole)] == [12, 12]
    for lost in (3, 7, 19, 21, 24, 120):
        path.write_text(text[:-lost], newline="")
        first, second = (own[0].snapshots for own in read(path))
        assert len(second) >= 11
        np.testing.assert_allclose(first, whole[0], 0, 1e-10)
        np.testing.assert_allclose(second, whole[1][: len(second)], 0, 1e-10)


@pytest.mark.parametrize("rows", [1, 7, AGENTS + 7])
def test_a_file_may_end_just_after_a_new_run_began(rows):
    one = record(runs=1)
    begun = record(seed=1, runs=1).assign(RunId=2).head(rows)
    lengths = [len(run.times) for own in read(pd.concat([one, begun])) for run in own]
    assert lengths == [STEPS, STEPS]  # what is whole of it is the start that they share


def test_the_files_of_ranks_may_end_at_different_steps():
    one = record(runs=1).query("RunId == 0")
    ranks = [one.query("AgentID < 20"), one.query("AgentID >= 20").iloc[:-43]]
    assert_same(read(ranks), between(one, 0, STEPS - 5))


def test_a_fault_before_the_last_row_is_not_put_down_to_a_cut(tmp_path):
    leaking = SMALL.assign(Wealth=SMALL["Wealth"] + (SMALL.index == 200))
    (tmp_path / "record").write_text(leaking.to_csv(index=False)[:-5])
    with pytest.raises(sweep.InputError, match="does not conserve"):
        read(tmp_path / "record")


IDS = {
    "tuples": lambda k: (k, 0, 0),
    "lists": lambda k: [k, 0],
    "calls": lambda k: f"people({k})",
    "hashes": lambda k: f"#{k}",
    "sections": lambda k: f"1.{k}",
    "long numbers": lambda k: 10**20 + k,
}


@pytest.mark.parametrize("spelling", IDS)
def test_ids_may_be_spelt_in_any_way(spelling, tmp_path):
    table = CLEAN.sample(frac=1, random_state=0)[["AgentID", "RunId", "Step", "Wealth"]]
    table["AgentID"] = table["AgentID"].map(IDS[spelling])
    table.to_csv(tmp_path / "record", index=False)
    clean = read(CLEAN)[1][1].snapshots
    for source in (table, tmp_path / "record"):
        found = read(source)[1][1].snapshots
        np.testing.assert_allclose(np.sort(found.sum(axis=0), 0), np.sort(clean.sum(axis=0), 0))


def test_an_id_of_several_numbers_is_told_from_a_list_of_ids():
    tuples = CLEAN["AgentID"].map(IDS["tuples"])
    assert_same(read(CLEAN.assign(AgentID=tuples, Wealth=CLEAN["Wealth"].map("[{}]".format))))
    assert_same(read(in_lists(CLEAN).assign(who=str([*range(AGENTS)])), agent="who"))


@pytest.mark.parametrize(
    ("holdings", "goods"),
    [("Wealth, net", 1), ("wealth,net,food", 2), ("food, Wealth, net", 2), ("food,net", 2)],
)
def test_a_comma_parts_the_holdings_unless_it_is_in_a_name(holdings, goods, tmp_path):
    table = CLEAN.assign(food=CLEAN["Wealth"], net=CLEAN["Wealth"])
    table.rename(columns={"Wealth": "Wealth, net"}).to_csv(tmp_path / "record", index=False)
    assert read(tmp_path / "record", [holdings])[0][0].snapshots.shape == (STEPS, AGENTS, goods)


def test_of_the_columns_that_name_a_holding_the_one_with_lists_is_read():
    table = in_lists(CLEAN).rename(columns={"Wealth": "[wealth] of turtles"})
    table = table.assign(**{"max [wealth] of turtles": table["Step"], "wealth": 1})
    assert_same(read(table))
    table["sort [wealth] of turtles"] = table["[wealth] of turtles"]
    with pytest.raises(sweep.InputError, match=r"2 columns.*'sort \[wealth.*the whole name"):
        read(table)


@pytest.mark.parametrize("cell", ["[1 2 ... 3]", "[1,5 2,5]", "[1 2", "[[1 2 3] [4]]", "[]", "7"])
def test_a_faulty_list_is_refused_by_its_row(cell):
    table = in_lists(CLEAN, lambda x: str(x.tolist()))
    table.loc[17, "Wealth"] = cell
    with pytest.raises(sweep.InputError, match="row 17: the cell under Wealth"):
        read(table)


@pytest.mark.parametrize("write", [list, str])
def test_a_cell_may_hold_one_agents_goods(write):
    food = record(seed=1)["Wealth"]
    cells = [*map(write, np.c_[CLEAN["Wealth"], food].tolist())]
    found, wanted = (
        read(CLEAN.assign(Wealth=cells)),
        read(CLEAN.assign(food=food), ["Wealth", "food"]),
    )
    assert np.array_equal(found[1][1].snapshots, wanted[1][1].snapshots)


ORDERS = {
    "kept": lambda x: x,
    "shuffled": lambda x: np.random.default_rng(int(x[0] * 1e9)).permutation(x),
    "sorted": np.sort,
    "sorted within breeds": lambda x: np.r_[np.sort(x[:10]), np.sort(x[10:])][::-1],
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.long
def test_a_list_keeps_its_agents_only_if_the_data_show_it(order, tmp_path):
    held = CLEAN.groupby(["RunId", "Step"])["Wealth"].transform(
        lambda x: ORDERS[order](x.to_numpy())
    )
    (tmp_path / "table").write_text(netlogo(CLEAN.assign(Wealth=held)))
    assert keep_their_places([*chain(*read(tmp_path / "table"))]) == (order == "kept")
    both = in_lists(CLEAN).assign(food=in_lists(CLEAN.assign(Wealth=held))["Wealth"])
    runs = [*chain(*read(both, ["Wealth", "food"]))]
    if order == "kept":
        assert keep_their_places(runs)
    else:
        with pytest.raises(sweep.InputError, match="cannot be paired"):
            keep_their_places(runs)


def test_each_reporter_is_judged_by_itself():
    kept, lost = in_lists(CLEAN), in_lists(record(seed=1), np.sort)
    runs = read([kept, lost.rename(columns={"Wealth": "sort [wealth] of turtles"})])
    assert not keep_their_places([*chain(*runs)])


def test_lasting_traits_show_that_a_list_keeps_its_agents():
    table = long_table(gammas(np.tile([1.0, 4.0], 15)), AGENTS, STEPS, [1])
    assert keep_their_places(read(in_lists(table))[0])
