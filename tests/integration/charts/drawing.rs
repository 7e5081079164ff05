//! Draws PLCopen XML. Each element comes below the one before, and is known by its wire.

/// Where a wire starts: a `localId`, and after a dot the output of a block.
pub type Wire = String;

#[derive(Default)]
pub struct Drawing {
    elements: Vec<String>,
    next_id: u64,
    /// CODESYS gives no positions.
    is_unplaced: bool,
    y: i32,
    /// For the next element.
    attributes: String,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

fn input(wires: &[&str]) -> String {
    let connection = |wire: &&str| {
        let (id, pin) = wire.split_once('.').unwrap_or((wire, ""));
        format!(r#"<connection refLocalId="{id}" formalParameter="{pin}"/>"#)
    };
    let connections: String = wires.iter().map(connection).collect();
    format!("<connectionPointIn>{connections}</connectionPointIn>")
}

impl Drawing {
    pub fn codesys() -> Self {
        Self {
            is_unplaced: true,
            ..Self::default()
        }
    }

    pub fn with(&mut self, attributes: &str) -> &mut Self {
        self.attributes = attributes.into();
        self
    }

    pub fn at(&mut self, y: i32) -> &mut Self {
        self.y = y - 20;
        self
    }

    pub fn starting_at(&mut self, id: u64) -> &mut Self {
        self.next_id = id - 1;
        self
    }

    /// The id that an element will have which is still to come.
    pub fn ahead(&self, steps: u64) -> Wire {
        (self.next_id + steps).to_string()
    }

    pub fn element(&mut self, name: &str, attributes: &str, inside: &str) -> Wire {
        (self.next_id, self.y) = (self.next_id + 1, self.y + 20);
        let (id, y) = (self.next_id, if self.is_unplaced { 0 } else { self.y });
        let more = std::mem::take(&mut self.attributes);
        self.elements.push(format!(
            r#"<{name} localId="{id}" {attributes} {more}><position x="0" y="{y}"/>{inside}</{name}>"#
        ));
        id.to_string()
    }

    pub fn wired(&mut self, name: &str, attributes: &str, wires: &[&str]) -> Wire {
        self.element(name, attributes, &input(wires))
    }

    fn named(&mut self, name: &str, holder: &str, text: &str, wires: &[&str]) -> Wire {
        let inside = format!("{}<{holder}>{}</{holder}>", input(wires), escaped(text));
        self.element(name, "", &inside)
    }

    pub fn rail(&mut self) -> Wire {
        self.element("leftPowerRail", "", "")
    }

    pub fn contact(&mut self, variable: &str, wires: &[&str]) -> Wire {
        self.named("contact", "variable", variable, wires)
    }

    pub fn coil(&mut self, variable: &str, wires: &[&str]) -> Wire {
        self.named("coil", "variable", variable, wires)
    }

    pub fn read(&mut self, expression: &str) -> Wire {
        self.named("inVariable", "expression", expression, &[])
    }

    pub fn write(&mut self, variable: &str, wire: &str) -> Wire {
        self.named("outVariable", "expression", variable, &[wire])
    }

    pub fn write_and_read(&mut self, variable: &str, wire: &str) -> Wire {
        self.named("inOutVariable", "expression", variable, &[wire])
    }

    /// `name` is a function, or `instance:Type`. After its name a pin may have attributes. An input
    /// takes a wire, or `=text` for a variable of its own; an output may end in `=variable`.
    pub fn block(&mut self, name: &str, inputs: &[(&str, &str)], outputs: &[&str]) -> Wire {
        self.block_with(name, inputs, outputs, "")
    }

    pub fn block_with(
        &mut self,
        name: &str,
        inputs: &[(&str, &str)],
        outputs: &[&str],
        more: &str,
    ) -> Wire {
        let pin = |pin: &str, inside: &str| {
            let (name, attributes) = pin.split_once(' ').unwrap_or((pin, ""));
            format!(r#"<variable formalParameter="{name}" {attributes}>{inside}</variable>"#)
        };
        let own = std::mem::take(&mut self.attributes);
        let mut inside = String::from("<inputVariables>");
        for &(name, source) in inputs {
            let wire = source
                .strip_prefix('=')
                .map_or(source.into(), |text| self.read(text));
            inside += &pin(name, &input(&[&wire]));
        }
        inside += "</inputVariables><outputVariables>";
        for output in outputs {
            let is_assigned = !output.contains(' ');
            let (name, variable) = output
                .split_once('=')
                .filter(|_| is_assigned)
                .unwrap_or((output, ""));
            let point = format!(
                "<connectionPointOut><expression>{variable}</expression></connectionPointOut>"
            );
            inside += &pin(name, &point);
        }
        let (instance, ty) = name.split_once(':').unwrap_or(("", name));
        let attributes = format!(r#"typeName="{ty}" instanceName="{instance}" {own}"#);
        self.element(
            "block",
            &attributes,
            &format!("{inside}</outputVariables>{more}"),
        )
    }

    /// What starts a network in a ladder from CODESYS.
    pub fn title(&mut self) {
        let kind = "<addData><data><ElementType>networktitle</ElementType></data></addData>";
        self.element("vendorElement", "", kind);
    }

    /// A project with this body in its program `Main`. `variables` are as in `a b:BOOL; n:INT`.
    pub fn project(&self, language: &str, variables: &str) -> String {
        let mut declared = String::new();
        for (names, ty) in variables
            .split(';')
            .filter_map(|group| group.split_once(':'))
        {
            for name in names.split_whitespace() {
                declared += &format!(
                    r#"<variable name="{name}"><type><derived name="{ty}"/></type></variable>"#
                );
            }
        }
        format!(
            "<project xmlns=\"http://www.plcopen.org/xml/tc6_0201\"><types><pous>\
             <pou name=\"Main\" pouType=\"program\"><interface><localVars>{declared}</localVars></interface>\n\
             <body><{language}>\n{}\n</{language}></body></pou></pous></types></project>",
            self.elements.join("\n")
        )
    }
}
