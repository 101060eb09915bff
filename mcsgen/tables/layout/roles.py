"""Which column is x, which are y, and which say more about each row."""

from mcsgen.tables.account import Account
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind
from mcsgen.tables.layout.fields import Asked, Field, Layout

Roles = dict[str, list[Field]]  # only y and the group may have several


def _by_name(free: list[Field], open_roles: list[str]) -> list[Field]:
    exact = [field for role in open_roles for field in free if field.name.lower() == role]
    stems = [field for role in open_roles for field in free if words.stem(field.name) == role]
    return exact if len(exact) == len(open_roles) else stems


def _candidates(free: list[Field], open_roles: list[str]) -> list[Field] | None:
    """The columns for the open roles, by the first rule that leaves no choice."""
    measured = [field for field in free if field.name != "#"]
    rules = (
        _by_name(free, open_roles),
        free,
        [field for field in measured if field.has_numbers],
        [field for field in measured if field.kind],
    )
    return next((found for found in rules if len(found) == len(open_roles)), None)


def _in_order(first: Field, second: Field, account: Account) -> list[Field]:
    """x comes first, unless the names or the kinds of the two leave no doubt that it does not."""
    a, b = words.stem(first.name), words.stem(second.name)
    timed = first.kind is Kind.NUMBER and second.kind in (Kind.DATE, Kind.DURATION, Kind.MONTH)
    if a != "x" and (timed or a == "y" or b == "x" or (a, b) == ("response", "dose")):
        first, second = second, first
    elif a in words.CAUSES or a == "x" or not (a in words.EFFECTS or b in words.CAUSES):
        return [first, second]
    account.note(
        f"{first.name!r} was taken as x and {second.name!r} as y. For the reverse, give "
        f"--x {second.name!r} --y {first.name!r}."
    )
    return [first, second]


def _note_passed_over(free: list[Field], taken: list[Field], account: Account) -> None:
    named_xy = all(words.stem(field.name) in ("x", "y") for field in taken)
    others = [repr(f.name) for f in free if f.kind and f not in taken and f.name != "#"]
    if others and not named_xy:
        account.note(f"Values in {', '.join(others)} were not used. To fit them, give --x and --y.")


def _note_unnamed_replicates(layout: Layout, roles: Roles, account: Account) -> None:
    """A heading that spans several columns names only the first of them."""
    taken, last = [f for fields in roles.values() for f in fields], roles["y"][-1]
    at = layout.fields.index(last) + 1
    for field in layout.fields[at : at + 1]:
        if last.is_named and field.kind and not field.is_named and field not in taken:
            account.note(
                f"The column after {last.name!r} has values and no name, and was not used. If it "
                f"holds replicates, repeat --y, as in --y {at - 1} --y {at}."
            )


def _note_qualifiers(layout: Layout, roles: Roles, account: Account) -> None:
    """Laboratories often keep the < of a censored value in a column of its own."""
    taken = [field for fields in roles.values() for field in fields]
    for field in layout.fields:
        beside = [y for y in roles["y"] if abs(field.place - y.place) == 1]
        if field.qualifier and beside and field not in taken:
            account.note(
                f"{field.name!r} holds {field.qualifier.strip()!r}, so some of {beside[0].name!r} "
                "may be censored. All were fitted as written; to leave rows out, use --omit."
            )


def _note_mixed_units(layout: Layout, roles: Roles, account: Account) -> None:
    after = {field.place + 1: field for role in "xy" for field in roles[role]}
    for field in layout.fields:
        if len(field.units) > 1 and field.place in after and field not in roles.get("group", ()):
            account.note(
                f"{field.name!r} holds several units ({', '.join(field.units)}), and "
                f"{after[field.place].name!r} was fitted as written. Convert it to one."
            )


def _columns_named(layout: Layout, name: str | int, role: str, account: Account) -> list[Field]:
    """One; but columns of y that stand side by side under one name are its replicates."""
    same = [field for field in layout.fields if words.plain(field.name) == words.plain(str(name))]
    alike = len({(field.name, field.unit) for field in same}) == 1
    if role == "y" and same[1:] and alike and same[-1].place - same[0].place < len(same):
        account.note(f"The {len(same)} columns named {name!r} were fitted as replicates.")
        return same
    return [layout.find(name, f"--{role}", account)]


def assign(layout: Layout, asked: Asked, account: Account) -> Roles:
    """The columns in each role. x and y may be left out where there is no doubt."""
    roles = {
        role: [f for name in names for f in _columns_named(layout, name, role, account)]
        for role, names in asked.items()
        if names
    }
    taken = [field for fields in roles.values() for field in fields]
    if len(set(taken)) < len(taken):
        raise ValueError(
            f"one column is given twice among --{', --'.join(roles)}. {layout.listed()}"
        )
    if len(layout.fields) < 2:
        raise ValueError("it has one column, and a fit needs x and y. If it has more, set --sep.")
    if open_roles := [role for role in "xy" if role not in roles]:
        free = [field for field in layout.fields if field not in taken]
        found = _candidates(free, open_roles)
        if found is None:
            options = " and ".join(f"--{role}" for role in open_roles)
            wide = len(layout.fields) > 4 and not layout.fields[0].kind
            sideways = " If it runs along its rows, set --transpose." if wide else ""
            repeat = "; repeat --y for replicates" if "y" in open_roles else ""
            raise ValueError(
                f"say which columns to fit with {options}{repeat}. {layout.listed()}{sideways}"
            )
        _note_passed_over(free, found, account)
        found = _in_order(found[0], found[1], account) if len(found) == 2 else found
        roles |= {role: [field] for role, field in zip(open_roles, found, strict=True)}
    _note_unnamed_replicates(layout, roles, account)
    _note_qualifiers(layout, roles, account)
    _note_mixed_units(layout, roles, account)
    return {role: roles[role] for role in ("x", "y", *roles)}
