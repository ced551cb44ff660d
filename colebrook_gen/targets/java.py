"""Java: a class of static methods."""

import re
from pathlib import Path

from ..support.tools import Tool
from .common.braces import BracePrinter, BraceTarget, pascal_case
from .common.program import Driver, Runnable
from .common.words import word_list


class JavaPrinter(BracePrinter):
    truth = "boolean"
    formats = {
        "call": "Math.{0}({{0}})",
        **{op: f"Math.{op}({{0}}, {{1}})" for op in ("min", "max", "pow")},
        "copysign": "Math.copySign({0}, {1})",
        "rough_log": "roughLog({0})",
        "nan": "Double.NaN",
        "infinity": "Double.POSITIVE_INFINITY",
        "array": "new double[] {{{}}}",
    }

    def method(self, suffix: str) -> str:
        is_public = any(routine.function.name == suffix for routine in self.kernel.routines)
        return ("solve" if is_public else "find") + pascal_case(suffix.removeprefix("solve_"))


class Java(BraceTarget):
    language = "java"
    keywords = word_list("java", "reserved")
    reserved = {"Double", "Math", *keywords}
    library_classes = ("Double", "Math", "Object", "String", "System", "TestDriver")

    def files(self) -> dict[str, str]:
        text = self.render("solver.java", p=JavaPrinter(self.kernel, self.names))
        return {f"{self.class_name}.java": _in_ascii(text)}

    def build(self, folder: Path, flags: str | None = None) -> Runnable:
        compiler = Tool.find("Java compiler", "JAVAC", ("javac",))
        runtime = Tool.find("Java", "JAVA", ("java",))
        driver = self.render("driver.java", p=JavaPrinter(self.kernel, self.names))
        (folder / "TestDriver.java").write_text(driver)
        compiler.run(
            folder, "-Xlint:all", "-Werror", "-d", ".", f"{self.class_name}.java", "TestDriver.java"
        )
        main = ".".join([*self.job.options.namespace, "TestDriver"])
        return Driver((*runtime.command, "-cp", ".", main), folder, self.kernel, str(compiler))


def _in_ascii(text: str) -> str:
    """Escape text for a Java source file.

    javac reads \\u even in a comment, and takes a file for the system's own encoding.
    """

    def escaped(match: re.Match[str]) -> str:
        digits = match[0].encode("utf-16-be").hex(" ", 2)
        return "".join(f"\\u{unit}" for unit in digits.split())

    return re.sub(r"[^\x00-\x7f]", escaped, text.replace("\\", "\\\\"))


TARGET = Java
