"""The command line: arguments in, text or JSON out.

`main` finds the command in the table of `api/commands.py`. Each command calls one public function, and `job` presents
the answer. `options` has what the commands share, `outputs` guards the files that they write, and `terminal` what they
print.
"""
