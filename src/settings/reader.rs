//! Reads the merged settings into their types.
//!
//! `config` has a reader too, but it knows no lines, and takes `1.6` or `"yes"` for an address.
//! This one converts nothing. It leaves the tree as the types understood it: a value from the
//! environment has its type, and a secret is gone.

use std::ops::Range;
use std::path::Path;

use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, Error as _, IntoDeserializer,
    Unexpected, Visitor,
};
use toml::de::DeValue;

use super::mistake::{Misread, Mistake};
use super::tree::{Kind, Node};
use super::version::Folders;
use super::{located, secret};

/// Secrets' files are found from `folders`.
pub(super) fn read<T: DeserializeOwned>(node: &mut Node, folders: Folders) -> Result<T, Misread> {
    Reader { node, folders }.give(std::marker::PhantomData::<T>)
}

/// The keys of a table that denies unknown ones.
pub(super) fn keys_of<T: DeserializeOwned>() -> &'static [&'static str] {
    let kind = Kind::Table(vec![(String::new(), Node::default())]);
    let refusal = read::<T>(
        &mut Node {
            kind,
            ..Node::default()
        },
        Folders {
            own: Path::new(""),
            gateway: None,
        },
    )
    .err();
    match refusal.map(|refusal| *refusal.mistake) {
        Some(Mistake::UnknownKey { known, .. }) => known,
        _ => &[],
    }
}

struct Reader<'a> {
    node: &'a mut Node,
    folders: Folders<'a>,
}

impl Reader<'_> {
    fn give<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Misread> {
        let span = self.node.span.clone();
        seed.deserialize(self).map_err(|error| error.at(&span))
    }

    /// Where its key does not want text, a variable's value is spelt as in TOML.
    fn settle_type(&mut self) {
        let Kind::Untyped(text) = &self.node.kind else {
            return;
        };
        let parsed = DeValue::parse(text.trim()).ok();
        let parsed =
            parsed.and_then(|value| Node::from_toml(value, &|_| self.node.span.clone()).ok());
        let kind = parsed.map_or_else(|| Kind::Text(text.clone()), |node| node.kind);
        self.node.kind = kind;
    }

    fn settle_as_text(&mut self) {
        if let Kind::Untyped(text) = &mut self.node.kind {
            self.node.kind = Kind::Text(std::mem::take(text));
        }
    }

    fn take_secret(self) -> Result<String, Mistake> {
        if let Kind::SecretFile(path) = &self.node.kind {
            return secret::read_file(&self.folders.find(Path::new(path)));
        }
        match std::mem::replace(&mut self.node.kind, Kind::Secret) {
            Kind::Text(text) | Kind::Untyped(text) => Ok(text),
            _ => Err(Mistake::SecretNotText),
        }
    }
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Misread;

    fn deserialize_any<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value, Misread> {
        self.settle_type();
        let folders = self.folders;
        match &mut self.node.kind {
            Kind::Bool(on) => visitor.visit_bool(*on),
            Kind::Integer(whole) => visitor.visit_i64(*whole),
            Kind::Float(real) => visitor.visit_f64(*real),
            Kind::Text(text) | Kind::Untyped(text) => visitor.visit_str(text),
            Kind::Secret | Kind::SecretFile(_) => Err(Mistake::NoSecret.into()),
            Kind::List(items) => {
                let count = items.len();
                let mut items = Items {
                    rest: items.iter_mut(),
                    folders,
                };
                let value = visitor.visit_seq(&mut items)?;
                match items.rest.len() {
                    0 => Ok(value),
                    _ => Err(Misread::invalid_length(count, &"a shorter list")),
                }
            }
            Kind::Table(entries) => visitor.visit_map(Entries {
                rest: entries.iter_mut(),
                value: None,
                folders,
            }),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value, Misread> {
        self.settle_as_text();
        self.deserialize_any(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misread> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misread> {
        visitor.visit_some(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        mut self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misread> {
        self.settle_as_text();
        Err(match &self.node.kind {
            Kind::Text(text) => return visitor.visit_enum(text.as_str().into_deserializer()),
            Kind::SecretFile(_) => Mistake::NoSecret,
            _ => Mistake::WrongType {
                expected: format!("one of {known:?}"),
                found: "a value that is not text".into(),
            },
        }
        .into())
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misread> {
        match name {
            secret::ONE_OR_LIST if matches!(self.node.kind, Kind::List(_)) => {
                self.deserialize_any(visitor)
            }
            secret::TYPE_NAME | secret::ONE_OR_LIST => visitor.visit_string(self.take_secret()?),
            located::TYPE_NAME => {
                let span = Some(self.node.span.clone());
                visitor.visit_seq(SpanThenValue {
                    span,
                    value: Some(self),
                })
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(mut self, visitor: V) -> Result<V::Value, Misread> {
        self.settle_type();
        // Not quoted, since it may be a mistyped list of users with their secrets.
        if let Kind::Text(_) = self.node.kind {
            return Err(Misread::invalid_type(Unexpected::Other("text"), &visitor));
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        mut self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misread> {
        self.settle_type();
        if let Kind::Table(entries) = &mut self.node.kind {
            for (key, node) in entries {
                let own = key.strip_suffix(secret::FILE_SUFFIX);
                let Some(own) = keys.iter().find(|known| own == Some(**known)) else {
                    continue;
                };
                if keys.contains(&key.as_str()) {
                    continue;
                }
                let (Kind::Text(path) | Kind::Untyped(path)) = &node.kind else {
                    let found = Unexpected::Other("a value that is not text");
                    return Err(Misread::invalid_type(found, &"a path in quotes").at(&node.span));
                };
                node.kind = Kind::SecretFile(path.clone());
                *key = (*own).to_owned();
            }
        }
        self.deserialize_seq(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misread> {
        match self.node.kind {
            Kind::SecretFile(_) => Err(Mistake::NoSecret.into()),
            _ => visitor.visit_unit(),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char bytes byte_buf unit unit_struct
        tuple tuple_struct map identifier
    }
}

struct Items<'a> {
    rest: std::slice::IterMut<'a, Node>,
    folders: Folders<'a>,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Misread;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Misread> {
        let folders = self.folders;
        self.rest
            .next()
            .map(|node| Reader { node, folders }.give(seed))
            .transpose()
    }
}

struct Entries<'a> {
    rest: std::slice::IterMut<'a, (String, Node)>,
    value: Option<&'a mut Node>,
    folders: Folders<'a>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Misread;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Misread> {
        let Some((key, node)) = self.rest.next() else {
            return Ok(None);
        };
        let read: Result<_, Misread> = seed.deserialize(key.as_str().into_deserializer());
        let read = read.map_err(|error| error.at(&node.key))?;
        self.value = Some(node);
        Ok(Some(read))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Misread> {
        let node = self
            .value
            .take()
            .ok_or_else(|| Misread::custom("a value has no key"))?;
        Reader {
            node,
            folders: self.folders,
        }
        .give(seed)
    }
}

/// What a `Located` is made from.
struct SpanThenValue<'a> {
    span: Option<Range<usize>>,
    value: Option<Reader<'a>>,
}

impl<'de> de::SeqAccess<'de> for SpanThenValue<'_> {
    type Error = Misread;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Misread> {
        if let Some(span) = self.span.take() {
            let ends =
                de::value::SeqDeserializer::<_, Misread>::new([span.start, span.end].into_iter());
            return seed.deserialize(ends).map(Some);
        }
        self.value
            .take()
            .map(|reader| reader.give(seed))
            .transpose()
    }
}
