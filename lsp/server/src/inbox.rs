//! Messages from the editor. The protocol library would stop at the first malformed one, so it is
//! given only those that it can read.

use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::runtime::Handle;
use tower_lsp::jsonrpc::{Request, Response};
use tower_lsp::lsp_types::MessageType;

use crate::frames;
use crate::outbox::Outbox;

/// Clients say "no parameters" with nothing, `null`, `{}` or `[]`. The library takes one of these
/// for each method.
pub(crate) fn with_expected_params(request: Request) -> Request {
    let params = match request.method() {
        "shutdown" | "exit" => None,
        "initialized" | "tessera/statistics" => Some(serde_json::json!({})),
        _ => return request,
    };
    let (method, id, _) = request.into_parts();
    let mut mended = Request::build(method);
    if let Some(id) = id {
        mended = mended.id(id);
    }
    if let Some(params) = params {
        mended = mended.params(params);
    }
    mended.finish()
}

/// The stream ends with standard input.
pub(crate) fn sound_messages(runtime: Handle, outbox: Outbox) -> std::io::Result<DuplexStream> {
    let (mut writer, reader) = tokio::io::duplex(1 << 20);
    std::thread::Builder::new().spawn(move || -> std::io::Result<()> {
        let mut input = std::io::stdin().lock();
        while let Some(body) = frames::read(&mut input)? {
            match serde_json::from_slice::<Request>(&body) {
                Err(error) if serde_json::from_slice::<Response>(&body).is_err() || str::from_utf8(&body).is_err() => outbox.tell(
                    MessageType::WARNING,
                    format!("Tessera skipped a malformed message from the editor ({error}). If its view of a file seems out of date, reopen the file."),
                ),
                _ => runtime.block_on(writer.write_all(&frames::framed(&body)))?,
            }
        }
        Ok(())
    })?;
    Ok(reader)
}
