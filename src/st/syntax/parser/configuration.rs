//! CONFIGURATION, RESOURCE, TASK and what they hold.

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::image::Retention;
use crate::st::syntax::ast::*;

enum ProgramEntry {
    Argument(Argument),
    BlockTask(BlockTask),
}

impl Parser<'_, '_> {
    pub(super) fn configuration(&mut self) -> Item {
        let first = self.at;
        let configuration = self.block(Kind::EndConfiguration, |parser| -> Parsed<_> {
            let name = parser
                .declared_name()
                .inspect_err(|_| parser.skip_to_closer())?;
            let mut configuration = Configuration {
                name: name.clone(),
                sections: Vec::new(),
                resources: Vec::new(),
                instance_settings: Vec::new(),
                damaged: false,
            };
            let mut own = parser.resource_contents(name, &mut configuration);
            configuration.sections = std::mem::take(&mut own.sections);
            if !own.tasks.is_empty() || !own.programs.is_empty() {
                configuration.resources.insert(0, own);
            }
            Ok(configuration)
        });
        match configuration {
            Ok(configuration) => Item::Configuration(Box::new(configuration)),
            Err(_) => Item::Error(self.names_since(first)),
        }
    }

    /// A configuration may hold all that a resource does, and resources too.
    fn resource_contents(&mut self, name: Name, whole: &mut Configuration) -> Resource {
        let mut resource = Resource {
            name,
            sections: Vec::new(),
            tasks: Vec::new(),
            programs: Vec::new(),
        };
        while !self.at_end_of_resource() {
            let first = self.at;
            if self.configuration_entry(&mut resource, whole).is_err() {
                whole.damaged = true;
                self.skip_statement(first);
            }
        }
        resource
    }

    fn at_end_of_resource(&self) -> bool {
        let after_name = 2 + usize::from(self.nth_is_word(1, &["RETAIN", "NON_RETAIN"]));
        let is_instance = self.is_word("PROGRAM")
            && (self.nth(after_name).kind == Kind::Colon
                || self.nth_is_word(after_name, &["WITH"])
                || !self.nth(2).starts_line);
        self.at_closer()
            || self.at_item() && !is_instance
            || self.is_word("RESOURCE") && self.is_awaited(Kind::EndResource)
    }

    fn configuration_entry(
        &mut self,
        resource: &mut Resource,
        whole: &mut Configuration,
    ) -> Parsed<()> {
        match self.kind() {
            Kind::Semicolon => self.at += 1,
            Kind::VarGlobal => resource.sections.push(self.section(&mut whole.damaged)),
            Kind::VarConfig => whole.instance_settings.extend(self.instance_settings()),
            Kind::VarAccess => self.access_paths(),
            _ if self.is_word("TASK") => resource.tasks.push(self.task()?),
            _ if self.is_word("PROGRAM") => resource.programs.push(self.program_instance()?),
            _ if self.is_word("RESOURCE") => self.block(Kind::EndResource, |parser| {
                if parser.resource(whole).is_err() {
                    whole.damaged = true;
                    parser.skip_to_closer();
                }
            }),
            _ => return Err(self.expected("RESOURCE, TASK, PROGRAM or VAR_GLOBAL")),
        }
        Ok(())
    }

    fn resource(&mut self, whole: &mut Configuration) -> Parsed<()> {
        let name = self.declared_name()?;
        if self.eat_word("ON") {
            self.name()?;
        }
        let resource = self.resource_contents(name, whole);
        whole.resources.push(resource);
        Ok(())
    }

    fn task(&mut self) -> Parsed<Task> {
        self.bump();
        let mut task = Task {
            name: self.declared_name()?,
            single: None,
            interval: None,
            priority: None,
        };
        let settings = self.after(Kind::Open, |parser| {
            parser.entries(Kind::Close, Self::task_setting)
        })?;
        for (name, value) in settings.unwrap_or_default() {
            let slot = match &name {
                name if name.is("SINGLE") => &mut task.single,
                name if name.is("INTERVAL") => &mut task.interval,
                _ => &mut task.priority,
            };
            if slot.replace(value).is_some() {
                let message = format!("{} is given twice", name.text);
                self.report(syntax::UNEXPECTED, name.span, message, "remove one of them");
            }
        }
        self.semicolon()?;
        Ok(task)
    }

    fn task_setting(&mut self) -> Parsed<(Name, Expr)> {
        if !self.nth_is_word(0, &["SINGLE", "INTERVAL", "PRIORITY"]) {
            return Err(self.expected("SINGLE, INTERVAL or PRIORITY"));
        }
        let name = self.bump_name();
        self.expect(Kind::Assign)?;
        Ok((name, self.expression()?))
    }

    fn program_instance(&mut self) -> Parsed<ProgramInstance> {
        self.bump();
        let retention = if self.eat_word("RETAIN") {
            Retention::Retain
        } else if self.eat_word("NON_RETAIN") {
            Retention::NonRetain
        } else {
            Retention::Inherit
        };
        let name = self.declared_name()?;
        let task = self.eat_word("WITH").then(|| self.name()).transpose()?;
        self.expect(Kind::Colon)?;
        let ty = self.qualified_name()?;
        let entries = self.after(Kind::Open, |parser| {
            parser.entries(Kind::Close, Self::program_entry)
        })?;
        let (mut arguments, mut block_tasks) = (Vec::new(), Vec::new());
        for entry in entries.into_iter().flatten() {
            match entry {
                ProgramEntry::Argument(argument) => arguments.push(argument),
                ProgramEntry::BlockTask(block_task) => block_tasks.push(block_task),
            }
        }
        self.semicolon()?;
        Ok(ProgramInstance {
            name,
            retention,
            task,
            ty,
            arguments,
            block_tasks,
        })
    }

    fn program_entry(&mut self) -> Parsed<ProgramEntry> {
        if !self.nth_is_word(1, &["WITH"]) {
            return self.argument().map(ProgramEntry::Argument);
        }
        let block = self.name()?;
        self.bump();
        let task = self.name()?;
        Ok(ProgramEntry::BlockTask(BlockTask { block, task }))
    }

    fn instance_settings(&mut self) -> Vec<InstanceSetting> {
        self.block(Kind::EndVar, |parser| {
            let mut settings = Vec::new();
            while !parser.at_structure() {
                let first = parser.at;
                match parser.instance_setting() {
                    Ok(setting) => settings.push(setting),
                    Err(_) => parser.skip_statement(first),
                }
            }
            settings
        })
    }

    fn instance_setting(&mut self) -> Parsed<InstanceSetting> {
        self.eat(Kind::Dot);
        let QualifiedName {
            qualifiers: mut path,
            name,
            ..
        } = self.qualified_name()?;
        path.push(name);
        let mut location = self.eat_word("AT").then(|| self.location()).transpose()?;
        self.expect(Kind::Colon)?;
        let ty = self.type_spec()?;
        if location.is_none() && self.eat_location_after_type() {
            location = Some(self.location()?);
        }
        let initial = self.initial_value(&ty)?;
        self.semicolon()?;
        Ok(InstanceSetting {
            path,
            location,
            ty,
            initial,
        })
    }

    /// CODESYS keeps VAR_CONFIG outside any configuration.
    pub(super) fn loose_instance_settings(&mut self) -> Item {
        Item::Configuration(Box::new(Configuration {
            name: self.name_of(self.token()),
            sections: Vec::new(),
            resources: Vec::new(),
            instance_settings: self.instance_settings(),
            damaged: false,
        }))
    }

    pub(super) fn access_paths(&mut self) {
        let span = self.span(self.token());
        if self.nth(1).kind != Kind::EndVar {
            let message = "VAR_ACCESS has no effect: clients reach each variable by its own path";
            let help = "list the variables in the settings `opcua.publish` and `opcua.writable`";
            self.report(syntax::ACCESS_PATHS, span, message, help);
        }
        self.block(Kind::EndVar, |parser| {
            while !parser.at_structure() {
                parser.bump();
            }
        });
    }
}
