//! The declaration of one route: its handler, and what the OpenAPI document says of it.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::{MethodFilter, MethodRouter, on};

use super::openapi::{ParameterObject, RequestBodyObject, ResponseObject, SchemaSet};
use super::reply::DocumentedReply;
use crate::http::problem::Problem;
use crate::http::service::Service;

/// An `async fn(Arc<Service>, Request) -> Result<R, Problem>` whose `R` describes itself.
pub trait RouteHandler: Clone + Send + Sync + 'static {
    type Reply: DocumentedReply;

    fn handle(
        self,
        service: Arc<Service>,
        request: Request,
    ) -> impl Future<Output = Result<Self::Reply, Problem>> + Send;
}

impl<Function, Pending, Reply> RouteHandler for Function
where
    Function: FnOnce(Arc<Service>, Request) -> Pending + Clone + Send + Sync + 'static,
    Pending: Future<Output = Result<Reply, Problem>> + Send,
    Reply: DocumentedReply,
{
    type Reply = Reply;

    fn handle(
        self,
        service: Arc<Service>,
        request: Request,
    ) -> impl Future<Output = Result<Reply, Problem>> + Send {
        self(service, request)
    }
}

/// One method on one path.
pub struct Route {
    /// In lower case, as OpenAPI has it.
    pub method: &'static str,
    /// With `{name}` for a variable segment, which the router and OpenAPI write alike.
    pub path: String,
    pub handler: MethodRouter<Arc<Service>>,
    /// The name that generated clients give their method.
    pub operation_id: &'static str,
    pub summary: &'static str,
    pub parameters: Vec<ParameterObject>,
    pub describe_body: Option<fn(&mut SchemaSet) -> RequestBodyObject>,
    pub success: SuccessReply,
    /// The statuses that it may refuse with, other than those of the access rule.
    pub refusals: Vec<u16>,
}

/// What a route answers when all goes well.
pub struct SuccessReply {
    pub status: StatusCode,
    pub description: &'static str,
    pub describe: fn(&mut SchemaSet) -> ResponseObject,
    /// What 206 means, if the route sends a part of its answer on request.
    pub partial: Option<&'static str>,
    /// Adds what the handler's type does not tell.
    pub amend: fn(&mut ResponseObject, &mut SchemaSet),
}

impl Route {
    pub fn get(path: &str, handler: impl RouteHandler) -> Self {
        Self::new("get", MethodFilter::GET, path, handler)
    }

    pub fn post(path: &str, handler: impl RouteHandler) -> Self {
        Self::new("post", MethodFilter::POST, path, handler)
    }

    pub fn delete(path: &str, handler: impl RouteHandler) -> Self {
        Self::new("delete", MethodFilter::DELETE, path, handler)
    }

    fn new<H: RouteHandler>(
        method: &'static str,
        filter: MethodFilter,
        path: &str,
        handler: H,
    ) -> Self {
        let status = H::Reply::STATUS;
        let serve = move |State(service): State<Arc<Service>>, request: Request| async move {
            let mut response = handler.handle(service, request).await?.into_response();
            // The answer to a request for a range has set a status of its own.
            if response.status() == StatusCode::OK {
                *response.status_mut() = status;
            }
            Ok::<_, Problem>(response)
        };
        Self {
            method,
            path: path.into(),
            handler: on(filter, serve),
            operation_id: "",
            summary: "",
            parameters: Vec::new(),
            describe_body: None,
            success: SuccessReply {
                status,
                description: "",
                describe: H::Reply::describe,
                partial: None,
                amend: |_, _| {},
            },
            refusals: Vec::new(),
        }
    }

    /// Sets its name for programs, and its summary for people.
    pub fn named(mut self, operation_id: &'static str, summary: &'static str) -> Self {
        self.operation_id = operation_id;
        self.summary = summary;
        self
    }

    /// Adds parameters.
    pub fn takes(mut self, parameters: impl IntoIterator<Item = ParameterObject>) -> Self {
        self.parameters.extend(parameters);
        self
    }

    /// Says that it needs a body.
    pub fn reads(mut self, describe_body: fn(&mut SchemaSet) -> RequestBodyObject) -> Self {
        self.describe_body = Some(describe_body);
        self
    }

    /// Says what a success means. Its form follows from the handler's type.
    pub fn answers(mut self, description: &'static str) -> Self {
        self.success.description = description;
        self
    }

    /// Says that it may send only a part, and what that means.
    pub fn answers_in_part(mut self, description: &'static str) -> Self {
        self.success.partial = Some(description);
        self
    }

    /// Says that a success may have another form too.
    pub fn also_answers(mut self, amend: fn(&mut ResponseObject, &mut SchemaSet)) -> Self {
        self.success.amend = amend;
        self
    }

    /// Adds statuses that it may refuse with.
    pub fn refuses(mut self, statuses: &[u16]) -> Self {
        self.refusals.extend(statuses);
        self
    }
}
