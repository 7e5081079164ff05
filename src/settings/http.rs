//! The `[http]` table.

#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
pub struct HttpSettings {}
