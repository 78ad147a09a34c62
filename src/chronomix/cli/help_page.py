"""`--help` in plain text, with the flags in sections and no Python types."""

from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        parameters: list[Any] = self.get_params(ctx)
        for each in parameters:
            name, title, text = each.metavar or each.name.upper(), "Arguments", each.help or ""
            if each.param_type_name == "option":
                title = getattr(each, "rich_help_panel", None) or "Options"
                name = ", ".join(each.opts) + f" {name}" * (not each.is_flag)
                text += " Required." * each.required
                if not each.is_flag and each.default not in (None, ...):
                    text += f" By default {each.default}."
            sections.setdefault(title, []).append((name, text))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
