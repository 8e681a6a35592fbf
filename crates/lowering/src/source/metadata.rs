//! The nodes of LLVM's debug information, read from their text (LangRef, "Specialized Metadata
//! Nodes"). Only what names, types and scopes need is kept.

/// The number of a node, as in `!12`.
pub(super) type Id = u32;
pub(super) const NONE: Id = Id::MAX;

#[derive(Clone, Debug, Default)]
pub(super) enum Node {
    #[default]
    Other,
    Location {
        line: u32,
        column: u32,
        scope: Id,
    },
    List(Box<[Id]>),
    /// The length of one dimension of an array, if it is constant.
    Length(Option<u64>),
    /// A template's argument that is a type, or the variable of a global.
    Link(Id),
    FunctionType,
    Entity(Box<Entity>),
}

/// A type, a member, a variable, a scope or a file.
#[derive(Clone, Debug)]
pub(super) struct Entity {
    pub kind: Kind,
    /// For a file, its path.
    pub name: Box<str>,
    pub scope: Id,
    pub file: Id,
    pub line: u32,
    /// The type that it has, or that it is made from.
    pub ty: Id,
    pub bits: u64,
    pub offset_bits: u64,
    /// A record's members, an array's lengths, or a unit's globals.
    pub elements: Id,
    /// A record's template arguments, a function's unit, or a static member's declaration.
    pub other: Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Pointer,
    Reference,
    /// A typedef or a qualifier.
    Alias,
    Array,
    Record,
    /// A record whose members this unit does not describe.
    Declaration,
    Member,
    Base,
    VirtualBase,
    Variable,
    Parameter,
    Function,
    Block,
    Namespace,
    Unit,
    File,
}

/// Splits at the commas that are in no brackets and no quotes, up to the first unmatched bracket.
pub(super) fn split_list(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let (mut depth, mut is_quoted) = (0, false);
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'"' => is_quoted = !is_quoted,
                _ if is_quoted => {}
                b'(' | b'{' | b'[' => depth += 1,
                b')' | b'}' | b']' if depth > 0 => depth -= 1,
                b')' | b'}' | b']' => return Some(text[..at].trim()),
                b',' if depth == 0 => {
                    rest = Some(&text[at + 1..]);
                    return Some(text[..at].trim());
                }
                _ => {}
            }
        }
        Some(text.trim())
    })
    .filter(|item| !item.is_empty())
}

/// The node that `!12` at the start of a text names.
pub(super) fn id(text: &str) -> Id {
    let digits =
        text.strip_prefix('!').and_then(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
    digits.and_then(|digits| digits.parse().ok()).unwrap_or(NONE)
}

/// The text of a name, which may be in quotes, with `\5C` for a byte.
pub(super) fn unquote(text: &str) -> String {
    let mut rest = text.trim_matches('"').as_bytes();
    let mut bytes = Vec::with_capacity(rest.len());
    while let [first, later @ ..] = rest {
        let code = later.get(..2).filter(|_| *first == b'\\');
        let code = code.and_then(|code| u8::from_str_radix(str::from_utf8(code).ok()?, 16).ok());
        bytes.push(code.unwrap_or(*first));
        rest = &later[if code.is_some() { 2 } else { usize::from(rest.starts_with(b"\\\\")) }..];
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Reads what follows `!12 = `.
pub(super) fn parse(text: &str) -> Node {
    let text = text.strip_prefix("distinct ").unwrap_or(text);
    if let Some(items) = text.strip_prefix("!{") {
        return Node::List(split_list(items).map(id).collect());
    }
    let Some((form, fields)) = text.split_once('(') else { return Node::Other };
    // Most nodes of a C++ program declare the methods and the imports of its headers.
    if form == "!DIImportedEntity" || (form == "!DISubprogram" && !fields.contains(" unit: ")) {
        return Node::Other;
    }
    let fields = Vec::from_iter(split_list(fields).filter_map(|field| field.split_once(": ")));
    let field =
        |name: &str| fields.iter().find(|field| field.0 == name).map_or("", |field| field.1);
    let has_flag = |flag: &str| field("flags").split(" | ").any(|one| one == flag);
    let line = field("line").parse().unwrap_or(0);
    let kind = match (form, field("tag").trim_start_matches("DW_TAG_")) {
        ("!DILocation", _) => {
            let (column, scope) = (field("column").parse().unwrap_or(0), id(field("scope")));
            return Node::Location { line, column, scope };
        }
        ("!DISubrange", _) => return Node::Length(field("count").parse().ok()),
        ("!DITemplateTypeParameter", _) => return Node::Link(id(field("type"))),
        ("!DIGlobalVariableExpression", _) => return Node::Link(id(field("var"))),
        ("!DISubroutineType", _) => return Node::FunctionType,
        ("!DIBasicType", _) | (_, "enumeration_type" | "ptr_to_member_type") => Kind::Number,
        (_, "pointer_type") => Kind::Pointer,
        (_, "reference_type" | "rvalue_reference_type") => Kind::Reference,
        (_, "array_type") => Kind::Array,
        ("!DICompositeType", _) if has_flag("DIFlagFwdDecl") => Kind::Declaration,
        ("!DICompositeType", _) => Kind::Record,
        ("!DIDerivedType", _) if has_flag("DIFlagStaticMember") => Kind::Variable,
        (_, "member") => Kind::Member,
        (_, "inheritance") if has_flag("DIFlagVirtual") => Kind::VirtualBase,
        (_, "inheritance") => Kind::Base,
        ("!DIDerivedType", _) => Kind::Alias,
        ("!DILocalVariable", _) if !field("arg").is_empty() => Kind::Parameter,
        ("!DILocalVariable" | "!DIGlobalVariable", _) => Kind::Variable,
        ("!DISubprogram", _) => Kind::Function,
        ("!DILexicalBlock" | "!DILexicalBlockFile", _) => Kind::Block,
        ("!DINamespace", _) => Kind::Namespace,
        ("!DICompileUnit", _) => Kind::Unit,
        ("!DIFile", _) => Kind::File,
        _ => return Node::Other,
    };
    let first = |names: &[&str]| names.iter().map(|name| id(field(name))).min().unwrap_or(NONE);
    let name = match kind {
        Kind::File => {
            let path =
                std::path::Path::new(&unquote(field("directory"))).join(unquote(field("filename")));
            path.to_string_lossy().into_owned()
        }
        // An inline namespace is no part of the names that people write.
        Kind::Namespace if field("exportSymbols") == "true" => String::new(),
        _ => unquote(field("name")),
    };
    Node::Entity(Box::new(Entity {
        kind,
        name: name.into(),
        scope: id(field("scope")),
        file: id(field("file")),
        line,
        ty: first(&["baseType", "type"]),
        bits: field("size").parse().unwrap_or(0),
        offset_bits: field("offset").parse().unwrap_or(0),
        elements: first(&["elements", "globals"]),
        other: match kind {
            Kind::Function => id(field("unit")),
            _ => first(&["templateParams", "declaration"]),
        },
    }))
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn a_name_may_hold_the_marks_that_separate_fields() {
        let text = r#"!DIDerivedType(tag: DW_TAG_member, name: "f<a, size: 1)\22\\\C3\A9", baseType: !4, size: 64)"#;
        let Node::Entity(member) = parse(text) else { panic!("it is a member") };
        assert_eq!((&*member.name, member.ty, member.bits), ("f<a, size: 1)\"\\é", 4, 64));
    }
}
