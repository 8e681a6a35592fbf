//! Modules that cannot be lowered soundly, each with the place, the cause and the remedy.

use alias_oracle_model::Span;

use crate::ir::{Function, Module};
use crate::names::demangle;
use crate::{Error, FLAGS};

pub(super) fn check(module: &Module) -> Result<(), Error> {
    if module.functions.iter().all(Function::is_declaration) {
        return Err(Error::Unsupported("the module defines no function".to_owned()));
    }
    if module.files.is_empty() {
        return Err(Error::MissingFlags("no debug information"));
    }
    if !(module.target.starts_with("x86_64-") && module.target.contains("-linux")) {
        return Err(Error::Unsupported(format!(
            "the module is for the target {}, and the models of libraries and system calls \
             describe x86-64 Linux; compile it with --target=x86_64-linux-gnu",
            module.target
        )));
    }
    let refuse = |place: String, cause: &str, remedy: &str| {
        Err(Error::Unsupported(format!("{place}: {cause}; {remedy}")))
    };
    let place = |span: Option<Span>, symbol: &str| match span {
        Some(span) => format!("{}:{}", module.files[span.file.0 as usize], span.line),
        None => format!("in `{}`", demangle(symbol)),
    };
    let recompile = format!("compile every file with `{}`, and run no optimiser", FLAGS.join(" "));
    if let Some(function) = module.optimised_function.map(|index| &module.functions[index]) {
        return refuse(
            place(function.span, &function.symbol),
            "it was optimised, which hides its virtual calls and its types",
            &recompile,
        );
    }
    for function in &module.functions {
        for (at, call) in function.calls() {
            let name = call.direct_callee().and_then(|callee| module.functions[callee].intrinsic());
            let here = || place(function.instructions[at].span, &function.symbol);
            match name.unwrap_or_default() {
                name if name.starts_with("load.relative")
                    || name.starts_with("type.checked.load") =>
                {
                    let remedy = "compile without -fexperimental-relative-c++-abi-vtables, -fvirtual-function-elimination and -fsanitize=cfi";
                    return refuse(
                        here(),
                        "this call does not use the Itanium ABI's plain vtables",
                        remedy,
                    );
                }
                name if name.starts_with("coro.") => {
                    return refuse(
                        here(),
                        "this coroutine has not been split into functions",
                        "compile without -disable-llvm-passes",
                    );
                }
                _ => {}
            }
        }
    }
    if let Some(stranger) = &module.stranger {
        let cause = format!("it has a kind of value that we do not know, `{}`", stranger.text);
        return refuse(
            place(stranger.span, &stranger.owner),
            &cause,
            "leave out the flag or the extension that makes it, or use an older clang",
        );
    }
    let defined_vtables =
        module.globals.iter().filter(|global| global.is_vtable() && global.initialiser.is_some());
    for vtable in defined_vtables {
        if vtable.type_ids.is_empty() {
            return Err(Error::MissingFlags("vtables with no type metadata"));
        }
        if !module.types[vtable.ty].has_words {
            let remedy = "compile without -fexperimental-relative-c++-abi-vtables";
            return refuse(
                place(None, &vtable.symbol),
                "it holds offsets in place of pointers",
                remedy,
            );
        }
    }
    Ok(())
}
