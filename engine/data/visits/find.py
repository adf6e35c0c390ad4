"""Tell whether a table holds visits, and in which layout."""

from engine.data.cohort.people import People, changing, find_people, is_crossed, is_none
from engine.data.cohort.repeats import are_strangers
from engine.data.cohort.stage_column import has_stage_column
from engine.data.record import Question, Record, listed
from engine.data.tables.table import Column, Table
from engine.data.visits.records import Records, row_records
from engine.data.visits.time_column import chosen_times, people_over_time, time_columns
from engine.data.visits.wide import wide_records


def asks_for_visits(record: Record) -> bool:
    options = record.options
    named = options.time_column or options.time_bins or options.name_column
    return options.layout == "visits" or (not options.layout and bool(named))


def find_records(table: Table, record: Record) -> Records | None:
    """None for a table that is better read another way, unless visits were asked for."""
    asked, options = asks_for_visits(record), record.options
    trial = record if asked else Record(options)  # a table of another kind gets none of its notes
    records = _records(table, asked, trial)
    if records and not asked:
        record.adopt(trial)
        record.options = trial.options
    if records:
        text = f"The table is read as visits, with {records.layout}."
        record.guess("layout", "visits", text)
        if not records.rows_of or records.sparse:
            name = records.times[0].name
            record.guess("time_column", name, f"The visits are told apart by {name}.")
    return records


def _records(table: Table, asked: bool, record: Record) -> Records | None:
    options = record.options
    named = options.stage_column and not is_none(options.stage_column, table)
    stage = table.find(options.stage_column or "", "stage_column") if named else None
    people = find_people(table, record, stage)
    is_settled = people.repeat or options.id_column
    if not is_settled and (found := people_over_time(table, people.column is not None)):
        people = found
        record.guess("id_column", found.id_name, f"Subjects seem to be named by {found.id_name}.")
    times = chosen_times(table, people, record)
    if not asked and people.repeat and are_strangers(table, people, stage):
        return None
    if stage and people.repeat and _is_the_visit(stage, times, table, people):
        record.note(
            f"Subjects recur across {stage.name}, so it is read as the visit, not as a stage."
        )
        times = [stage, *(column for column in times if column is not stage)]
    elif not (asked or options.is_clinical):
        # A table with a stage keeps giving the paper's tensor.
        is_staged = stage or options.derive_stage or has_stage_column(table)
        return None if is_staged or not times else row_records(table, people, times, record)
    if times and people.column and changing(times[0], people.person_of):
        return row_records(table, people, times, record)
    if not options.time_column and (records := wide_records(table, people, asked, record)):
        return records
    if not asked:
        return None
    if not people.repeat:
        raise Question(
            "No subject has more than one row, and no columns repeat by visit, as FEV1_V1 and "
            "FEV1_V2 do. Which column names the person?",
            "id_column",
            table.columns,
        )
    varied = [name for name, c in table.columns.items() if changing(c, people.person_of)]
    raise Question(
        f"Which column tells a subject's visits apart: {listed(varied)}?", "time_column", varied
    )


def _is_the_visit(stage: Column, times: list[Column], table: Table, people: People) -> bool:
    """Whether the column that was named as the stage is a time, or a condition that all undergo."""
    if times:
        return stage is times[0] or stage in time_columns(table, people)
    return is_crossed(stage, people)
