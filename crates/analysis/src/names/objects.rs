//! What the objects of an allocation site are, even if a library's template allocates them.

use alias_oracle_lowering::source::{SourceMap, Type};
use alias_oracle_model::{Program, SiteId};

use super::is_reserved;

/// The control blocks in which `make_shared` puts its object, and the word where that starts.
const SHARED_BLOCKS: [(&str, u32); 2] =
    [("_Sp_counted_ptr_inplace", 2), ("__shared_ptr_emplace", 3)];

#[derive(Clone)]
pub(super) struct Contents {
    pub class: String,
    pub ty: Option<Type>,
    /// The word at which the object of that type starts.
    pub start: u32,
}

/// `library` is the name of the function that allocates, if that is in a system header.
pub(super) fn contents(
    program: &Program,
    source: &SourceMap,
    site: SiteId,
    library: Option<&str>,
) -> Contents {
    let ty = source.site_type(program, site);
    let named = ty.map(|ty| source.type_name(ty)).filter(|name| !name.is_empty());
    let allocated =
        library.and_then(|function| first_argument(function.split_once("allocator<")?.1));
    let class = &program.classes[program.sites[site].class].name;
    let (class, is_block) = match (allocated, &named) {
        (Some(element), _) => (element, true),
        (_, Some(name)) => (name.as_str(), false),
        _ => (class.as_str(), false),
    };
    let (template, arguments) = class.split_once('<').unwrap_or((class, ""));
    let template = template.rsplit("::").next().unwrap_or(template);
    let inner = first_argument(arguments);
    let shared = SHARED_BLOCKS.iter().find(|block| block.0 == template);
    let (class, ty, start) = match (shared, inner) {
        (Some(&(_, start)), Some(inner)) => (inner.to_owned(), source.record_named(inner), start),
        (_, Some(inner)) if library.is_some() && is_reserved(template) => {
            (format!("holder of {}", brief(inner)), None, 0)
        }
        _ if library.is_some() && is_reserved(template) => ("memory".to_owned(), None, 0),
        _ if is_block => (format!("{}[]", brief(class)), source.record_named(class), 0),
        _ => (class.to_owned(), ty, 0),
    };
    let class = if class.starts_with("std::") && !is_block { brief(&class) } else { class };
    Contents { class, ty, start }
}

/// The text up to the comma or the bracket that ends a template's argument.
fn first_argument(arguments: &str) -> Option<&str> {
    let mut depth = 0;
    let end = arguments.find(|c| {
        depth += i32::from(matches!(c, '<' | '(')) - i32::from(matches!(c, '>' | ')'));
        depth < 0 || (depth == 0 && c == ',')
    })?;
    Some(arguments[..end].trim())
}

/// A library's name as people say it: with no template arguments, ABI tags or reserved namespaces.
pub(crate) fn brief(name: &str) -> String {
    let (path, operator) = name.split_at(name.rfind("::operator").map_or(name.len(), |at| at + 2));
    let (mut plain, mut depth) = (String::new(), 0_u32);
    for c in path.chars() {
        match c {
            '<' | '[' => depth += 1,
            '>' | ']' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(c),
            _ => {}
        }
    }
    if depth > 0 {
        // That was the operator of a template's argument, and not the function's own name.
        // With none, the name is an operator of no class, or only part of a name.
        let without = name.replace("::operator", "::");
        return if operator.is_empty() { without } else { brief(&without) };
    }
    let mut parts = Vec::from_iter(plain.split("::"));
    let last = parts.pop().unwrap_or_default();
    let is_inline = |part: &&str| ["__cxx11", "__1", "_V2"].contains(part);
    // A method that a class inherits from a reserved one goes by its own name alone.
    if parts.iter().any(|part| is_reserved(part) && !is_inline(part)) {
        parts.clear();
    }
    let parts = parts.into_iter().filter(|part| !is_inline(part)).chain([last]);
    Vec::from_iter(parts).join("::") + operator
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    #[test]
    fn a_brief_name_keeps_its_operator() {
        for (name, brief) in [
            ("std::vector<A, std::allocator<A> >::push_back", "std::vector::push_back"),
            ("std::unique_ptr<A, B<A> >::operator->", "std::unique_ptr::operator->"),
            ("std::__cxx11::list<int>::operator[]", "std::list::operator[]"),
            ("std::sort<A::operator()()::B>", "std::sort"),
            ("std::__shared_ptr_access<A>::operator->", "operator->"),
            ("name[abi:cxx11]", "name"),
            ("operator<", "operator<"),
            ("std::map<std::basic_string<char>", "std::map<std::basic_string<char>"),
        ] {
            assert_eq!(super::brief(name), brief);
        }
    }
}
