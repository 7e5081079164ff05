//! Random edits to random declarations, checked against a model that knows only paths and values.

use fastrand::Rng;
use serde_json::json;

use super::*;

#[derive(Clone, Debug, PartialEq)]
enum Scalar {
    Integer(&'static str, i64, i64),
    Real,
    Text(usize),
    Enum(Vec<&'static str>),
}

#[derive(Clone, Debug)]
enum Shape {
    Scalar(Scalar),
    Array(Vec<(i64, i64)>, Box<Shape>),
    /// A function block if the flag is set, and otherwise a struct.
    Record(bool, Vec<(String, Shape)>),
}

const INTEGERS: [Scalar; 5] = [
    Scalar::Integer("SINT", -128, 127),
    Scalar::Integer("USINT", 0, 255),
    Scalar::Integer("INT", -32_768, 32_767),
    Scalar::Integer("DINT", -2_000_000_000, 2_000_000_000),
    Scalar::Integer("INT(0..100)", 0, 100),
];

impl Scalar {
    fn random(rng: &mut Rng) -> Self {
        match rng.u8(..8) {
            0 => Self::Real,
            1 => Self::Text(rng.usize(1..6)),
            2 | 3 => {
                let mut names = vec!["Idle", "Fill", "Soak", "Drain"];
                rng.shuffle(&mut names);
                names.truncate(rng.usize(2..=4));
                Self::Enum(names)
            }
            _ => rng.choice(INTEGERS).unwrap(),
        }
    }

    fn random_value(&self, rng: &mut Rng) -> Value {
        match self {
            Self::Integer(_, low, high) if rng.bool() => rng.i64(low..=high).into(),
            Self::Integer(..) => rng.i64(1..=100).into(),
            Self::Real => (f64::from(rng.i16(..)) / 2.0).into(),
            Self::Text(room) => (0..rng.usize(1..=*room))
                .map(|_| rng.digit(10))
                .collect::<String>()
                .into(),
            Self::Enum(names) => (*rng.choice(names).unwrap()).into(),
        }
    }

    fn initial(&self) -> Value {
        match self {
            Self::Integer(..) => json!(0),
            Self::Real => json!(0.0),
            Self::Text(_) => json!(""),
            Self::Enum(names) => json!(names[0]),
        }
    }

    /// Texts are digits, so they cannot be mistaken for an enum's names.
    fn fit(&self, value: &Value) -> Option<Value> {
        match (self, value.as_f64(), value.as_str()) {
            (Self::Integer(_, low, high), Some(number), _) => (number.fract() == 0.0
                && (*low..=*high).contains(&(number as i64)))
            .then(|| json!(number as i64)),
            (Self::Real, Some(number), _) => Some(json!(number)),
            (Self::Text(room), _, Some(text))
                if text.len() <= *room && text.parse::<u32>().is_ok() =>
            {
                Some(json!(text))
            }
            (Self::Enum(names), _, Some(name)) if names.contains(&name) => Some(json!(name)),
            _ => None,
        }
    }
}

impl Shape {
    fn random(rng: &mut Rng, depth: u8, may_be_block: bool) -> Self {
        match rng.u8(..4) {
            0 if depth > 0 => {
                let bounds = (0..rng.usize(1..=2)).map(|_| random_bounds(rng)).collect();
                Self::Array(bounds, Box::new(Self::random(rng, depth - 1, may_be_block)))
            }
            1 if depth > 0 => {
                let is_block = may_be_block && rng.bool();
                Self::Record(is_block, random_members(rng, 3, depth - 1, is_block))
            }
            _ => Self::Scalar(Scalar::random(rng)),
        }
    }

    fn edit(&mut self, rng: &mut Rng) {
        match self {
            _ if rng.u8(..12) == 0 => *self = Self::random(rng, 1, false),
            Self::Scalar(scalar) if rng.bool() => *scalar = Scalar::random(rng),
            Self::Scalar(_) => {}
            Self::Array(bounds, element) => {
                for bounds in bounds {
                    *bounds = if rng.bool() {
                        random_bounds(rng)
                    } else {
                        *bounds
                    };
                }
                element.edit(rng);
            }
            Self::Record(_, members) => {
                if rng.bool() {
                    members.remove(rng.usize(..members.len()));
                }
                members.iter_mut().for_each(|(_, member)| member.edit(rng));
                members.push(("added".into(), Self::random(rng, 1, false)));
                rng.shuffle(members);
            }
        }
    }

    /// Its name in ST, after adding what that needs to `types`.
    fn declare(&self, types: &mut Vec<String>) -> String {
        let (start, body, end) = match self {
            Self::Scalar(Scalar::Integer(name, ..)) => return (*name).into(),
            Self::Scalar(Scalar::Real) => return "LREAL".into(),
            Self::Scalar(Scalar::Text(room)) => return format!("STRING[{room}]"),
            Self::Scalar(Scalar::Enum(names)) => {
                ("TYPE", format!(": ({});", names.join(", ")), "END_TYPE")
            }
            Self::Array(bounds, element) => {
                let bounds: Vec<_> = bounds
                    .iter()
                    .map(|(low, high)| format!("{low}..{high}"))
                    .collect();
                return format!("ARRAY[{}] OF {}", bounds.join(", "), element.declare(types));
            }
            Self::Record(false, members) => (
                "TYPE",
                format!(": STRUCT {} END_STRUCT;", declare_members(members, types)),
                "END_TYPE",
            ),
            Self::Record(true, members) => (
                "FUNCTION_BLOCK",
                format!("VAR {} END_VAR", declare_members(members, types)),
                "END_FUNCTION_BLOCK",
            ),
        };
        let name = format!("Type{}", types.len());
        types.push(format!("{start} {name} {body} {end}"));
        name
    }

    fn leaves(&self, path: String) -> BTreeMap<String, Scalar> {
        match self {
            Self::Scalar(scalar) => [(path, scalar.clone())].into(),
            Self::Array(bounds, element) => {
                let mut indexes = vec![String::new()];
                for (low, high) in bounds {
                    indexes = indexes
                        .iter()
                        .flat_map(|outer| {
                            (*low..=*high).map(move |index| format!("{outer},{index}"))
                        })
                        .collect();
                }
                indexes
                    .iter()
                    .flat_map(|index| element.leaves(format!("{path}[{}]", &index[1..])))
                    .collect()
            }
            Self::Record(_, members) => members
                .iter()
                .flat_map(|(name, member)| member.leaves(format!("{path}.{name}")))
                .collect(),
        }
    }

    fn program(&self) -> String {
        let Self::Record(_, members) = self else {
            unreachable!()
        };
        let mut types = Vec::new();
        let variables = declare_members(members, &mut types);
        types.join("\n") + "\n" + &retaining(&variables)
    }
}

fn random_bounds(rng: &mut Rng) -> (i64, i64) {
    let low = rng.i64(-1..=1);
    (low, low + rng.i64(0..3))
}

fn random_members(
    rng: &mut Rng,
    count: usize,
    depth: u8,
    may_be_block: bool,
) -> Vec<(String, Shape)> {
    (0..count)
        .map(|number| {
            (
                format!("m{number}"),
                Shape::random(rng, depth, may_be_block),
            )
        })
        .collect()
}

fn declare_members(members: &[(String, Shape)], types: &mut Vec<String>) -> String {
    let lines: Vec<_> = members
        .iter()
        .map(|(name, shape)| format!("{name} : {};", shape.declare(types)))
        .collect();
    lines.join("\n")
}

fn check(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut members = random_members(&mut rng, 24, 3, true);
    let first = Shape::Record(true, members.clone());
    members.retain(|_| rng.u8(..8) != 0);
    members
        .iter_mut()
        .for_each(|(_, member)| member.edit(&mut rng));
    rng.shuffle(&mut members);
    let second = Shape::Record(true, members);

    let leaves = first.leaves("Main".into()).into_iter();
    let original: Value = leaves
        .map(|(path, scalar)| (path, scalar.random_value(&mut rng)))
        .collect();
    let edited = second
        .leaves("Main".into())
        .into_iter()
        .map(|(path, scalar)| {
            let kept = original.get(&path).and_then(|value| scalar.fit(value));
            (path, kept.unwrap_or_else(|| scalar.initial()))
        });
    let edited: Value = edited.collect();

    let site = site(&first.program(), "");
    site.start().terminate();
    let mut export = site.ok(&["retain", "export"]).json();
    for item in export["values"].as_array_mut().unwrap() {
        item["value"] = original[item["path"].as_str().unwrap()].clone();
    }
    site.write("values.json", export.to_string());
    site.ok(&["retain", "import", "values.json"]);

    let mut daemon = site.start();
    for (shape, expected, by_reload) in [
        (&second, &edited, seed & 1 == 0),
        (&first, &original, seed & 2 == 0),
    ] {
        site.write("main.st", shape.program());
        if by_reload {
            site.ok(&["reload"]);
        } else {
            daemon.terminate();
            daemon = site.start();
        }
        assert_eq!(&site.values(&["*"]), expected, "seed {seed}");
    }
    daemon.terminate();
    assert_eq!(stored(&site), original, "seed {seed}");
}

/// `RETAIN_EDITS=1000` makes a longer run.
#[test]
fn what_fits_is_kept_and_going_back_restores_all() {
    let cases = std::env::var("RETAIN_EDITS").map_or(8, |count| count.parse().unwrap());
    (0..cases).for_each(check);
}
