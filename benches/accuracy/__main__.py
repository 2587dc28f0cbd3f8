"""Print the accuracy tables: `python -m benches.accuracy [--quick] [NAME ...]`."""

from benches.data import MissingDataError
from benches.report import chosen_modules

modules, quick = chosen_modules("benches.accuracy")
for module in modules:
    try:
        for table in module.tables(quick):
            print(table, flush=True)
    except MissingDataError as error:
        print(f"Skipped the rest of {module.__name__}: {error}\n")
