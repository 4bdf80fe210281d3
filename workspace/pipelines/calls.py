"""Reads from a notebook's code what it will ask of `nekt`. It only grants: at run time, all else is out of reach."""

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

Name = tuple[str, str]  # a layer, and a table or volume
_Pair = tuple[ast.expr | None, ast.expr | None]

_PARAMETERS = {
    "load_table": ("layer_name", "table_name"),
    "save_table": ("df", "layer_name", "table_name"),
    "load_volume": ("layer_name", "volume_name"),
}
_NO_SECRETS = "notebooks have no secrets, and no network to use one on"
_NO_DELTA = 'tables here are not Delta tables. Use load_table, and save_table with mode="merge"'
_NO_FILES = "a notebook writes only tables"
_NO_UDF = "the Spark API runs as SQL here. Use built-in functions, or toPandas()"
_NO_WRITER = "what Spark's writer saves is not kept. Use nekt.save_table"
_UNSUPPORTED = {
    "nekt.load_secret": _NO_SECRETS,
    "nekt.get_secret": _NO_SECRETS,
    "nekt.load_delta_table": _NO_DELTA,
    "delta.tables": _NO_DELTA,
    "delta.DeltaTable": _NO_DELTA,
    "nekt.create_volume": _NO_FILES,
    "nekt.save_file": _NO_FILES,
    "pyspark.sql.functions.udf": _NO_UDF,
    "pyspark.sql.functions.pandas_udf": _NO_UDF,
    "pyspark.ml": "there is no Spark cluster behind the API",
    "pyspark.pandas": "there is no Spark cluster behind the API. Use pandas itself",
}
_UNSUPPORTED_IN_SPARK = dict.fromkeys(("udf", "rdd", "applyInPandas", "mapInPandas"), _NO_UDF)
_UNSUPPORTED_IN_SPARK |= dict.fromkeys(("saveAsTable", "insertInto", "writeTo", "writeStream"), _NO_WRITER)
_ONLY_SPARK_HAS = {
    "createOrReplaceTempView",
    "withColumn",
    "withColumnRenamed",
    "toPandas",
    "saveAsTable",
    "insertInto",
}


@dataclass(frozen=True)
class Needs:
    loads: list[Name]
    saves: list[Name]
    volumes: list[Name]
    loads_others: bool  # by names that are known only when it runs
    saves_others: bool
    engine: str  # "spark" or "python"
    unsupported: list[str]  # a sentence for each


class _Code:
    def __init__(self, tree: ast.Module) -> None:
        self.nodes = list(ast.walk(tree))
        self.imported = {"nekt": "nekt"}  # full names, by those that the code has for them
        self.starred: list[str] = []
        self.imports: list[tuple[str, int]] = []
        for node in self.nodes:
            if isinstance(node, ast.Import):
                self.imported |= {one.asname: one.name for one in node.names if one.asname}
                self.imported |= {
                    root: root for one in node.names if not one.asname for root in one.name.split(".")[:1]
                }
                self.imports += [(one.name, node.lineno) for one in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                self.starred += [node.module for one in node.names if one.name == "*"]
                self.imported |= {one.asname or one.name: f"{node.module}.{one.name}" for one in node.names}
                self.imports += [(f"{node.module}.{one.name}", node.lineno) for one in node.names]
        self.bound = Counter(n.id for n in self.nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
        self.bound.update(n.arg for n in self.nodes if isinstance(n, ast.arg))
        self.bound.update(n.name for n in self.nodes if isinstance(n, ast.FunctionDef))
        self.constants: dict[str, str] = {}
        for statement in tree.body:
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(str(text))) if name.isupper() and self.bound[name] == 1:
                    self.constants[name] = text
        self.helpers = [node for node in tree.body if isinstance(node, ast.FunctionDef)]

    def meanings(self, node: ast.AST) -> list[str]:
        """The full names that a name or a chain of attributes may stand for."""
        path: list[str] = []
        while isinstance(node, ast.Attribute):
            path.insert(0, node.attr)
            node = node.value
        if not isinstance(node, ast.Name):
            return []
        if node.id in self.imported:
            return [".".join([self.imported[node.id], *path])]
        return [] if self.bound[node.id] else [".".join([module, node.id, *path]) for module in self.starred]

    def text(self, node: ast.expr | None) -> str | None:
        match node:
            case ast.Constant(str(text)):
                return text
            case ast.Name(name):
                return self.constants.get(name)
        return None

    def _through_helper(self, call: ast.Call, pair: _Pair) -> list[_Pair]:
        """For a call inside a function of the notebook's own that only hands its arguments on, those of its callers."""
        helper = next((one for one in self.helpers if one.lineno <= call.lineno <= (one.end_lineno or 0)), None)
        if helper is None:
            return [pair]
        parameters = [one.arg for one in (*helper.args.posonlyargs, *helper.args.args)]
        changed = {n.id for n in ast.walk(helper) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        found = []
        for node in self.nodes:
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == helper.name:
                given = {name: value for name, value in _arguments(node, parameters).items() if name not in changed}
                layer, name = (given.get(one.id, one) if isinstance(one, ast.Name) else one for one in pair)
                found.append((layer, name))
        return found or [pair]

    def names(self, function: str) -> tuple[list[Name], bool]:
        """What calls of `nekt.<function>` name, and whether some call names something else."""
        found, has_others = [], False
        for node in self.nodes:
            if isinstance(node, ast.Call) and f"nekt.{function}" in self.meanings(node.func):
                given = _arguments(node, list(_PARAMETERS[function]))
                pair = given.get("layer_name"), given.get(_PARAMETERS[function][-1])
                for one in [pair] if all(map(self.text, pair)) else self._through_helper(node, pair):
                    layer, name = map(self.text, one)
                    if layer is None or name is None:
                        has_others = True
                    else:
                        found.append((layer, name))
        return list(dict.fromkeys(found)), has_others

    def engine(self) -> str:
        signs = [name.partition(".")[0] == "pyspark" for name, _ in self.imports]
        for node in self.nodes:
            match node:
                case ast.Assign([target], ast.Constant(str(engine))) if "nekt.engine" in self.meanings(target):
                    return "spark" if engine.lower() == "spark" else "python"
                case ast.Call(ast.Attribute(_, method)) if method in _ONLY_SPARK_HAS and not self.bound[method]:
                    signs.append(True)
                case ast.Call(callee):
                    signs.append("nekt.get_spark_session" in self.meanings(callee))
        return "spark" if any(signs) else "python"

    def unsupported(self, engine: str) -> Iterator[tuple[str, int, str]]:
        """Each with its line, and why."""
        used = list(self.imports)
        for node in self.nodes:
            if isinstance(node, ast.Call):
                used += [(name, node.lineno) for name in self.meanings(node.func)]
            if isinstance(node, ast.FunctionDef):
                used += [(name, one.lineno) for one in node.decorator_list for name in self.meanings(one)]
            if engine == "spark" and isinstance(node, ast.Attribute) and node.attr in _UNSUPPORTED_IN_SPARK:
                yield node.attr, node.lineno, _UNSUPPORTED_IN_SPARK[node.attr]
            match node:
                case ast.Attribute(ast.Attribute(_, "write")) if engine == "spark":  # a file's write is only called
                    yield "write", node.lineno, _NO_WRITER
        for name, line in used:
            for known, why in _UNSUPPORTED.items():
                is_idle_import = known.endswith("udf") and (name, line) in self.imports
                if f"{name}.".startswith(f"{known}.") and not is_idle_import:
                    yield known.removeprefix("pyspark.sql.functions."), line, why


def _arguments(call: ast.Call, parameters: list[str]) -> dict[str, ast.expr]:
    named = {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}
    return named | dict(zip(parameters, call.args, strict=False))


def needs_of(tree: ast.Module) -> Needs:
    code = _Code(tree)
    loads, loads_others = code.names("load_table")
    saves, saves_others = code.names("save_table")
    engine, sentences = code.engine(), dict[str, str]()
    for name, line, why in sorted(code.unsupported(engine), key=lambda found: found[1]):
        sentences.setdefault(name, f"{name} (line {line}): {why}.")
    volumes, _ = code.names("load_volume")
    return Needs(loads, saves, volumes, loads_others, saves_others, engine, list(sentences.values()))
