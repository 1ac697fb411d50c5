//! The parameters of a call, from its query string and its multipart fields.

use polyrate_convert::Request;
use polyrate_core::Op;
use polyrate_jobs::JobRequest;

use crate::http::problem::Problem;

/// Parameters that have been checked one by one, kept also as the text that a job stores.
pub struct CallParameters {
    pub request: Request,
    pub as_text: JobRequest,
}

impl CallParameters {
    /// `pairs` are names and values, and `accept` is the `Accept` header.
    pub fn new(
        op: Op,
        pairs: Vec<(String, String)>,
        accept: Option<String>,
    ) -> Result<Self, Problem> {
        let mut request = Request::new(op);
        for (name, value) in &pairs {
            request.set(name, value)?;
        }
        request.accept(accept.as_deref().unwrap_or_default());

        let as_text = JobRequest {
            op: op.name().into(),
            parameters: pairs,
            trailer_bytes: 0,
            accept,
            reference: None,
        };
        Ok(Self { request, as_text })
    }

    /// Sets one more.
    pub fn add(&mut self, name: &str, value: String) -> polyrate_convert::Result<()> {
        self.request.set(name, &value)?;
        self.as_text.parameters.push((name.into(), value));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use axum::http::{StatusCode, Uri};
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::http::call::query::Query;

    /// A query string of real names with awkward values.
    fn query_text() -> impl Strategy<Value = String> {
        let mut names = vec!["op", "", "%FF"];
        names.extend(polyrate_convert::parameters(Op::Resample).map(|parameter| parameter.name));
        let values = "(kaiser:|nan|true|[0-9]{1,22}|[-+.,/e=%]|%00|%C3%A9){0,4}";
        let pair = (select(names), values).prop_map(|(name, value)| format!("{name}={value}"));
        vec(pair, 0..4).prop_map(|pairs| pairs.join("&"))
    }

    fn read(uri: &Uri, accept: String) -> Result<CallParameters, Problem> {
        let mut query = Query::of(uri);
        let op = query.take_op()?;
        CallParameters::new(op, query.into_pairs(), Some(accept))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            cases: 2000,
            ..Default::default()
        })]

        #[test]
        fn a_query_is_refused_as_the_clients_fault_or_reads_the_same_from_a_stored_job(
            query in query_text(),
            accept in "(text/csv|\\*/\\*|;q=|nan|inf|[-01.,; é]){0,6}",
        ) {
            let uri = format!("/v1/jobs?op=resample&{query}").parse().unwrap();
            match read(&uri, accept) {
                Ok(CallParameters { request, as_text }) => {
                    let op = as_text.op.parse().unwrap();
                    let again = CallParameters::new(op, as_text.parameters, as_text.accept);
                    prop_assert_eq!(again.unwrap().request, request);
                }
                Err(problem) => prop_assert_eq!(problem.status, StatusCode::BAD_REQUEST),
            }
        }
    }
}
