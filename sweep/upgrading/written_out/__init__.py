"""The text that format 2 saved for a live function or class.

A script is compared with such a folder by writing it out in the same way, as the folder's own text
must not be run. So what these modules write must never change.
"""
