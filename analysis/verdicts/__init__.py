"""The tests and the verdict, which decide but say nothing. `analysis.wording` has the sentences.

Each test is a function `judge`, from `Evidence` to a `TestResult`.
"""
