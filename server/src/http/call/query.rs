//! A URL's query string.

use axum::http::Uri;
use polyrate_core::{Op, Value};

use crate::http::problem::Problem;

/// A query string's names and values, decoded and in order.
pub struct Query {
    pairs: Vec<(String, String)>,
}

impl Query {
    pub fn of(uri: &Uri) -> Self {
        let text = uri.query().unwrap_or_default();
        let pairs = form_urlencoded::parse(text.as_bytes()).into_owned();
        let mut query = Self {
            pairs: pairs.collect(),
        };
        query.join_repeated_taps();
        query
    }

    /// Reads `taps=1&taps=1` as a list of two. Many clients write any list so, even generated ones
    /// that were told to use commas, and a repeated parameter would silently be one tap.
    fn join_repeated_taps(&mut self) {
        const TAPS: &str = "taps";

        let given = self.pairs.iter().filter(|(name, _)| name == TAPS);
        let taps: Vec<&str> = given.map(|(_, text)| text.as_str()).collect();
        if taps.len() < 2 || taps.iter().any(|tap| f64::read(tap).is_err()) {
            return;
        }
        let list = taps.join(",");
        self.pairs.retain(|(name, _)| name != TAPS);
        self.pairs.push((TAPS.into(), list));
    }

    /// Takes out a parameter that belongs to the route and not to the operation.
    pub fn take<T: Value + PartialEq>(&mut self, name: &str) -> Result<Option<T>, Problem> {
        self.take_as(name, |text| Ok(T::read_as(name, &text)?))
    }

    /// The same for text, of which even the spaces at the ends count.
    pub fn take_text(&mut self, name: &str) -> Result<Option<String>, Problem> {
        self.take_as(name, Ok)
    }

    fn take_as<T: PartialEq>(
        &mut self,
        name: &str,
        read: impl Fn(String) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        let mut found = None;
        for (_, text) in self.pairs.extract_if(.., |(given, _)| given == name) {
            let value = read(text)?;
            if found.is_some_and(|earlier| earlier != value) {
                return Err(Problem::bad_request(format!(
                    "`{name}` is given twice with different values: give it once"
                )));
            }
            found = Some(value);
        }
        Ok(found)
    }

    /// Takes out `op`, on a route that serves every operation.
    pub fn take_op(&mut self) -> Result<Op, Problem> {
        if let Some(op) = self.take("op")? {
            return Ok(op);
        }
        let names: Vec<_> = Op::ALL.iter().map(|op| op.name()).collect();
        Err(Problem::bad_request(format!(
            "`op` is missing: give one of {}",
            names.join(", ")
        )))
    }

    /// What has not been taken out.
    pub fn into_pairs(self) -> Vec<(String, String)> {
        self.pairs
    }
}
