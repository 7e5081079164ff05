//! The types, globals and tasks in `project.json`, and the units that early versions kept as JSON.

use std::ops::Range;
use std::sync::Arc;

use super::chart;
use super::json::Json;
use crate::diagnostic::codes::charts::{BAD_OPERAND, BAD_PROJECT, PASSED_OVER};
use crate::diagnostic::codes::syntax::OTHER_LANGUAGE;
use crate::diagnostic::{Diagnostic, File};
use crate::image::literal;
use crate::st::source::drawing::Text;
use crate::st::source::{Extract, PartKind};

struct Writer<'a, 'text> {
    file: &'a Arc<File>,
    out: &'a mut Extract<'text>,
}

pub fn write(root: &Json, file: &Arc<File>, out: &mut Extract) -> Result<(), Diagnostic> {
    let (mut writer, data) = (Writer { file, out }, root.get("data"));
    if data.get("body").is_object() {
        return writer.unit(root);
    } else if !data.get("configuration").is_object() {
        let message = "this JSON is neither an OpenPLC project nor one of its units";
        let problem = Diagnostic::new(BAD_PROJECT, message).at(file, root.place());
        return Err(problem.help("give the folder that holds project.json and pous"));
    }
    for ty in data.get("dataTypes").items() {
        writer.named_type(&ty);
    }
    for unit in data.get("pous").items() {
        writer.unit(&unit)?;
    }
    let resource = data.get("configuration").get("resource");
    writer.globals(&data.get(""), &resource.get("globalVariables"));
    for list in data.get("globalVariableLists").items() {
        writer.globals(&list.get("name"), &list.get("variables"));
    }
    writer.configuration(&resource);
    for key in ["servers", "remoteDevices"] {
        if !data.get(key).items().is_empty() {
            let help = "furrow's own settings name its devices and servers";
            let message = format!("the project's `{key}` are passed over");
            (writer.out.drawings).remark(PASSED_OVER, &data.get(key).place(), message, help);
        }
    }
    Ok(())
}

pub fn other_language(file: &Arc<File>, place: Range<usize>) -> Diagnostic {
    let message = "this unit is written in C++ or Python, which furrow does not run";
    let problem = Diagnostic::new(OTHER_LANGUAGE, message).at(file, place);
    problem.help("write it in ST")
}

impl Writer<'_, '_> {
    fn line(&mut self, text: &str, at: &Json) {
        self.out.begin(PartKind::Code);
        self.out.write(text, at.place());
    }

    /// Writes `before`, and then a value as one piece of a declaration.
    fn value(&mut self, before: &str, value: &Json) {
        let text = value.text();
        self.out.write(before, value.place());
        let outside_strings: String = text.text.split('\'').step_by(2).collect();
        let marks = [";", "(*", "/*", "//", "{", "\n", "\""];
        let is_text = literal::parse_string(&text.text).is_ok()
            || literal::parse_wide_string(&text.text).is_ok();
        if is_text
            || !text.text.contains('$') && !marks.iter().any(|it| outside_strings.contains(it))
        {
            self.out.add(&text, &self.file.text);
        } else {
            let message = format!("`{:.60}` is not a name, a type or a value", text.text);
            (self.out.drawings).remark(
                BAD_OPERAND,
                &text.place,
                message,
                "correct it in the editor",
            );
            self.out.write("0", text.place);
        }
    }

    fn optional(&mut self, before: &str, value: &Json) {
        if !value.text().text.is_empty() {
            self.value(before, value);
        }
    }

    fn named_type(&mut self, ty: &Json) {
        self.line("TYPE", ty);
        self.value(" ", &ty.get("name"));
        self.out.write(" : ", ty.place());
        match &*ty.word("derivation") {
            "enumerated" => {
                for (index, value) in ty.get("values").items().iter().enumerate() {
                    self.value(
                        if index == 0 { "(" } else { ", " },
                        &value.get("description"),
                    );
                }
                self.out.write(")", ty.place());
            }
            "structure" => {
                self.out.write("STRUCT", ty.place());
                ty.get("variable")
                    .items()
                    .iter()
                    .for_each(|it| self.variable(it));
                self.line("END_STRUCT", ty);
            }
            _ => self.array_or_base(ty),
        }
        self.optional(" := ", &ty.get("initialValue"));
        self.out.write(";", ty.place());
        self.line("END_TYPE", ty);
    }

    fn array_or_base(&mut self, ty: &Json) {
        let dimensions = ty.get("dimensions").items();
        for (index, range) in dimensions.iter().enumerate() {
            self.value(
                if index == 0 { "ARRAY[" } else { ", " },
                &range.get("dimension"),
            );
        }
        let base = ty.get("baseType");
        let base = if base.is_object() {
            base.get("value")
        } else {
            base
        };
        self.value(if dimensions.is_empty() { "" } else { "] OF " }, &base);
    }

    fn variable(&mut self, variable: &Json) {
        let ty = variable.get("type");
        self.line("", variable);
        self.value("", &variable.get("name"));
        self.optional(" AT ", &variable.get("location"));
        self.out.write(" : ", ty.place());
        match ty.get("data").is_object() {
            true => self.array_or_base(&ty.get("data")),
            false => self.value("", &ty.get("value")),
        }
        let initial = variable.get("initialValue");
        let initial = match initial.is_object() {
            true => initial.get("simpleValue").get("value"),
            false => initial,
        };
        let Text { text, place } = initial.text();
        // The editor adds the quotes when it generates its ST.
        if ty.word("value").eq_ignore_ascii_case("STRING")
            && !text.is_empty()
            && !text.starts_with('\'')
        {
            (self.out).write(&format!(" := {}", literal::quote(&text, false)), place);
        } else {
            self.optional(" := ", &initial);
        }
        self.out.write(";", variable.place());
        let comment = variable.word("documentation");
        let words: Vec<_> = comment.split_whitespace().collect();
        if !words.is_empty() {
            self.out
                .write(&format!(" // {}", words.join(" ")), variable.place());
        }
    }

    fn section(&mut self, keyword: &str, variable: &Json) {
        self.line(keyword, variable);
        self.optional(" ", &variable.get("flag"));
        self.variable(variable);
        self.line("END_VAR", variable);
    }

    fn globals(&mut self, name: &Json, variables: &Json) {
        self.out.begin(PartKind::ListName);
        self.out.add(&name.text(), &self.file.text);
        for variable in variables.items() {
            self.section("VAR_GLOBAL", &variable);
        }
    }

    fn unit(&mut self, unit: &Json) -> Result<(), Diagnostic> {
        let data = unit.get("data");
        let keyword = match &*unit.word("type") {
            "function" => "FUNCTION",
            "function-block" => "FUNCTION_BLOCK",
            _ => "PROGRAM",
        };
        self.line(keyword, unit);
        self.value(" ", &data.get("name"));
        if keyword == "FUNCTION" {
            self.optional(" : ", &data.get("returnType"));
        }
        for variable in data.get("variables").items() {
            let keyword = match &*variable.word("class") {
                "input" => "VAR_INPUT",
                "output" => "VAR_OUTPUT",
                "inOut" => "VAR_IN_OUT",
                "external" => "VAR_EXTERNAL",
                "temp" => "VAR_TEMP",
                _ => "VAR",
            };
            self.section(keyword, &variable);
        }
        let body = data.get("body");
        self.line(";", &body);
        match &*body.word("language") {
            "ld" | "fbd" => chart::body(&body.get("value"), &data.word("name"), self.out),
            "st" | "il" | "sfc" => {
                self.out.begin(PartKind::Code);
                self.out.add(&body.get("value").text(), &self.file.text);
            }
            _ => return Err(other_language(self.file, body.place())),
        }
        self.line(&format!("END_{keyword}"), unit);
        Ok(())
    }

    /// With the names that the editor gives.
    fn configuration(&mut self, resource: &Json) {
        let instances = resource.get("instances").items();
        if instances.is_empty() {
            return;
        }
        self.line("CONFIGURATION Config0", resource);
        self.line("RESOURCE Res0 ON PLC", resource);
        for task in resource.get("tasks").items() {
            self.line("TASK", &task);
            self.value(" ", &task.get("name"));
            self.value("(PRIORITY := ", &task.get("priority"));
            if task.word("triggering") == "Interrupt" {
                let message =
                    "this task waits for an interrupt, and the project names no source for it";
                (self.out.drawings).remark(BAD_PROJECT, &task.place(), message, "make it cyclic");
            }
            self.optional(", INTERVAL := ", &task.get("interval"));
            self.out.write(");", task.place());
        }
        for instance in instances {
            self.line("PROGRAM", &instance);
            self.value(" ", &instance.get("name"));
            self.optional(" WITH ", &instance.get("task"));
            self.value(" : ", &instance.get("program"));
            self.out.write(";", instance.place());
        }
        self.line("END_RESOURCE", resource);
        self.line("END_CONFIGURATION", resource);
    }
}
