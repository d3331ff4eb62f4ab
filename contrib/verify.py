#!/usr/bin/env python3
"""Check a Scorebook registry against a checkpoint, without Scorebook.

    python3 verify.py REGISTRY.db CHECKPOINT

It follows docs/reference/storage.md, and needs only Python's standard library, with SQLite 3.37 or later.
For a registry in PostgreSQL, check a backup. It checks every event and row of the checkpoint's portfolio,
and exits with 0 if they are as they were written, 1 if not, and 2 if it could not tell.
"""

import hashlib
import pathlib
import re
import sqlite3
import struct
import sys

NEWEST_FORMAT = 3
SEQS_PER_PORTFOLIO = 10**12
PERSONAL = {"applicants": ["id", "attributes"], "added_attributes": ["attributes"], "persons": ["person"]}


class Broken(Exception):
    """The record is not as it was written."""


class Text(bytes):
    """A text as its stored bytes, which tampering may have left as no valid UTF-8."""


def encode(value):
    if value is None:
        return b"N"
    if isinstance(value, int):
        return b"I" + struct.pack(">q", value)
    if isinstance(value, float):
        return b"R" + struct.pack(">d", value or 0.0)
    if isinstance(value, str):
        value = Text(value.encode())
    return (b"T" if isinstance(value, Text) else b"B") + struct.pack(">I", len(value)) + value


def H(*values):
    return hashlib.sha256(b"".join(map(encode, values))).digest()


class Table:
    """One portfolio's rows of a table, read in order."""

    def __init__(self, db, name, first_seq, last_original):
        self.name = name
        self.seq = first_seq
        quoted = '"' + name.replace('"', '""') + '"'
        query = f"SELECT * FROM {quoted} WHERE seq >= ? AND seq < ? ORDER BY seq"
        self.rows = db.execute(query, (first_seq, first_seq + SEQS_PER_PORTFOLIO))
        columns = [column[0] for column in self.rows.description]
        end = columns.index(last_original)
        self.original = columns[:end]
        self.added = sorted(columns[end + 1 :])

    def next(self):
        """Return the next row, or None after the last."""
        row = self.rows.fetchone()
        self.seq += 1
        if row is not None and row["seq"] != self.seq:
            raise Broken(f"{self.name} has row {row['seq']} where row {self.seq} should be")
        return row

    def hash(self, row, link=None, leave_out=()):
        values = [row[column] for column in self.original if column not in leave_out]
        if link is not None:
            values.append(link)
        for column in self.added:
            if row[column] is not None:
                values += [column, row[column]]
        return H(self.name, *values)


def row_hash(db, table, row):
    if table.name not in PERSONAL:
        return table.hash(row)
    columns = PERSONAL[table.name] + ["salt"]
    values = [row[column] for column in columns]
    is_applicant = table.name == "applicants"
    applicant = row["seq" if is_applicant else "applicant"]
    erasure = db.execute("SELECT digest FROM erasures WHERE applicant = ?", (applicant,)).fetchone()
    if erasure is None:
        personal = H("personal", *values)
    elif any(value is not None for value in values):
        raise Broken(f"{table.name} row {row['seq']} was erased, and has been filled in again")
    else:
        personal = (erasure if is_applicant else row)["digest"]
    if not is_applicant and encode(row["digest"]) != encode(personal):
        raise Broken(f"{table.name} row {row['seq']} was changed")
    return table.hash(row, personal, leave_out=columns + ["digest"])


def check_entry(db, ledgers, entry):
    """Check the rows that one entry of a manifest claims."""
    name, count, claimed = entry.split(":")
    if name not in ledgers:
        raise Broken(f"the table {name} is missing")
    table = ledgers[name]
    digest = hashlib.sha256()
    for _ in range(int(count)):
        row = table.next()
        if row is None:
            raise Broken(f"{name} row {table.seq} was removed")
        hashed = row_hash(db, table, row)
        if encode(row["seal"]) != b"I" + hashed[:8]:
            raise Broken(f"{name} row {table.seq} was changed")
        digest.update(hashed)
    if digest.hexdigest() != claimed:
        raise Broken(f"one of the {count} rows of {name} up to {table.seq} was changed and sealed again")


def verify(db, portfolio, checkpoint_event, checkpoint_hash):
    """Return the number of events, or raise Broken."""
    found = db.execute("SELECT number FROM portfolios WHERE name = ?", (portfolio,)).fetchone()
    if found is None:
        raise Broken(f"there is no portfolio {portfolio}")
    first_seq = found["number"] * SEQS_PER_PORTFOLIO
    sealed = "SELECT t.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table' AND c.name = 'seal'"
    names = [row["name"].decode() for row in db.execute(sealed)]
    ledgers = {name: Table(db, name, first_seq, "seal") for name in names}
    events = Table(db, "events", first_seq, "hash")
    head = H("portfolios", found["number"], portfolio)
    count = 0
    while (event := events.next()) is not None:
        count += 1
        head = events.hash(event, head)
        if encode(event["hash"]) != encode(head):
            raise Broken(f"event {count} was changed, or does not follow the event before it")
        if event["format"] > NEWEST_FORMAT:
            raise ValueError(f"event {count} has format {event['format']}, which needs a newer verifier")
        if count == checkpoint_event and head.hex() != checkpoint_hash:
            raise Broken(f"event {count} does not have the checkpoint's hash")
        for entry in event["manifest"].decode().split():
            check_entry(db, ledgers, entry)
    if count < checkpoint_event:
        raise Broken(f"the chain ends at event {count}, before the checkpoint's")
    for table in ledgers.values():
        if table.next() is not None:
            raise Broken(f"{table.name} row {table.seq} belongs to no event")
    return count


def main(arguments):
    checkpoint = len(arguments) == 2 and re.fullmatch(r"([^:\s]+):([1-9]\d*):([0-9a-f]{64})", arguments[1].strip())
    if not checkpoint:
        print(__doc__, file=sys.stderr)
        return 2
    portfolio, event, digest = checkpoint.groups()
    try:
        db = sqlite3.connect(pathlib.Path(arguments[0]).resolve().as_uri() + "?mode=ro", uri=True)
        db.text_factory = Text
        db.row_factory = sqlite3.Row
        db.execute("BEGIN")  # one snapshot, while others may write
        events = verify(db, portfolio, int(event), digest)
    except Broken as problem:
        print(f"FAILED: {problem}")
        return 1
    except (sqlite3.Error, ValueError, TypeError, LookupError, AttributeError) as error:
        print(f"cannot check {arguments[0]}: {error}", file=sys.stderr)
        return 2
    print(f"Verified: the {events} events of {portfolio} and all their rows. The checkpoint covers the first {event}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
