//! The messages and errors of JSON-RPC, as far as the language server uses them.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// The outcome of a request.
pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a request has no result.
pub(crate) struct Error(Value);

impl Error {
    fn new(code: i32, message: &str) -> Error {
        Error(json!({"code": code, "message": message}))
    }

    pub(crate) fn invalid_request() -> Error {
        Error::new(-32600, "Invalid request")
    }

    pub(crate) fn method_not_found(method: &str) -> Error {
        let mut error = Error::new(-32601, "Method not found");
        error.0["data"] = method.into();
        error
    }

    pub(crate) fn invalid_params(reason: impl ToString) -> Error {
        Error::new(-32602, &reason.to_string())
    }

    pub(crate) fn internal() -> Error {
        Error::new(-32603, "Internal error")
    }

    pub(crate) fn not_initialized() -> Error {
        Error::new(-32002, "Server not initialized")
    }

    pub(crate) fn cancelled() -> Error {
        Error::new(-32800, "Canceled")
    }
}

/// Reads parameters as the type that their handler takes.
pub(crate) fn read<T: DeserializeOwned>(params: Value) -> Result<T> {
    serde_json::from_value(params).map_err(Error::invalid_params)
}

/// A message in either direction. Parameters that are absent are `null`.
pub(crate) enum Message {
    Request { id: Value, method: String, params: Value },
    Notification { method: String, params: Value },
    Response { id: Value, outcome: Result<Value> },
}

impl Message {
    /// The error is a clause.
    pub(crate) fn parse(body: &[u8]) -> std::result::Result<Message, String> {
        let parsed = serde_json::from_slice(body).map_err(|error| error.to_string())?;
        let Value::Object(mut fields) = parsed else { return Err("it is no object".into()) };
        let mut take = |name: &str| fields.get_mut(name).map(Value::take);
        if take("jsonrpc").is_none_or(|version| version != "2.0") {
            return Err("its `jsonrpc` is not \"2.0\"".into());
        }
        let params = take("params").unwrap_or_default();
        match (take("id"), take("method")) {
            (Some(Value::Bool(_) | Value::Array(_) | Value::Object(_)), _) => {
                Err("its `id` is neither a number nor a string".into())
            }
            (Some(id), Some(Value::String(method))) => Ok(Message::Request { id, method, params }),
            (None, Some(Value::String(method))) => Ok(Message::Notification { method, params }),
            (Some(id), None) => {
                let outcome = match take("error") {
                    None | Some(Value::Null) => Ok(take("result").unwrap_or_default()),
                    Some(error) => Err(Error(error)),
                };
                Ok(Message::Response { id, outcome })
            }
            _ => Err("it names no `method`".into()),
        }
    }

    /// The body of its frame.
    pub(crate) fn into_body(self) -> Vec<u8> {
        let mut body = json!({"jsonrpc": "2.0"});
        if let Message::Request { id, .. } | Message::Response { id, .. } = &self {
            body["id"] = id.clone();
        }
        match self {
            Message::Request { method, params, .. } | Message::Notification { method, params } => {
                body["method"] = method.into();
                if !params.is_null() {
                    body["params"] = params;
                }
            }
            Message::Response { outcome: Ok(result), .. } => body["result"] = result,
            Message::Response { outcome: Err(Error(error)), .. } => body["error"] = error,
        }
        serde_json::to_vec(&body).expect("a `Value` has only strings as keys")
    }
}
