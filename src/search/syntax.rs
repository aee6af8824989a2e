//! From the text of a pattern to an expression over the bytes of one line.

use regex_syntax::ast::{self, Ast, ClassSet, ClassSetItem};
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{self, Class, Hir, HirKind, Look};

use super::options::SearchOptions;
use crate::error::{Error, Result, escape};

/// The most memory that a compiled expression may take.
pub(super) const SIZE_LIMIT: usize = 32 << 20;

/// The expression for a text that is a single line. As in grep, each line of `pattern` is an
/// alternative.
pub(super) fn parse(pattern: &[u8], options: &SearchOptions) -> Result<Hir> {
    let alternatives = pattern.split(|&byte| byte == b'\n').map(|pattern| {
        parse_one(&as_regex(pattern, options.fixed), options.ignore_case).map_err(|cause| {
            let pattern = escape(pattern).replace(r"\\", r"\");
            Error::invalid(format!("invalid pattern '{pattern}': {cause}"))
        })
    });
    let any = Hir::alternation(alternatives.collect::<Result<_>>()?);
    let (before, after) = match (options.whole_line, options.word) {
        (true, _) => (Look::Start, Look::End),
        (_, true) => (Look::WordStartHalfAscii, Look::WordEndHalfAscii),
        _ => return Ok(any),
    };
    Ok(Hir::concat(vec![Hir::look(before), any, Hir::look(after)]))
}

fn parse_one(regex: &str, ignore_case: bool) -> std::result::Result<Hir, String> {
    let mut ast = ast::parse::Parser::new().parse(regex).map_err(|it| it.kind().to_string())?;
    allow_wide_classes(&mut ast);
    let mut builder = TranslatorBuilder::new();
    let mut translator = builder.utf8(false).unicode(false).case_insensitive(ignore_case).build();
    let hir = translator.translate(regex, &ast).map_err(|it| it.kind().to_string())?;
    let looks = hir.properties().look_set();
    if looks.contains_word_unicode() {
        Err("only ASCII word boundaries are supported".into())
    } else if looks.contains_anchor_crlf() {
        Err(r"the flag R is not supported; write \r?$".into())
    } else {
        Ok(hir)
    }
}

/// `pattern` in the parser's syntax, in which a byte that is not UTF-8 has to be an escape.
fn as_regex(pattern: &[u8], fixed: bool) -> String {
    let mut regex = String::new();
    for chunk in pattern.utf8_chunks() {
        let valid = chunk.valid();
        regex += &if fixed { regex_syntax::escape(valid) } else { valid.into() };
        for byte in chunk.invalid() {
            let is_escaped = regex.bytes().rev().take_while(|&last| last == b'\\').count() % 2 == 1;
            regex += &format!("{}x{byte:02x}", if is_escaped { "" } else { r"\" });
        }
    }
    regex
}

/// Makes each class that names characters beyond ASCII, such as `[éè]`, match their UTF-8 form.
/// The parser has bounded the depth.
fn allow_wide_classes(ast: &mut Ast) {
    match ast {
        Ast::Repetition(repetition) => allow_wide_classes(&mut repetition.ast),
        Ast::Group(group) => allow_wide_classes(&mut group.ast),
        Ast::Alternation(alternation) => alternation.asts.iter_mut().for_each(allow_wide_classes),
        Ast::Concat(concat) => concat.asts.iter_mut().for_each(allow_wide_classes),
        Ast::ClassBracketed(class) if !is_wide_set(&class.kind) => {}
        Ast::ClassBracketed(_) | Ast::ClassUnicode(_) => {
            let span = *ast.span();
            let unicode = ast::FlagsItemKind::Flag(ast::Flag::Unicode);
            let flags = ast::Flags { span, items: vec![ast::FlagsItem { span, kind: unicode }] };
            let class = Box::new(std::mem::replace(ast, Ast::empty(span)));
            *ast = Ast::group(ast::Group {
                span,
                kind: ast::GroupKind::NonCapturing(flags),
                ast: class,
            });
        }
        _ => {}
    }
}

fn is_wide_set(set: &ClassSet) -> bool {
    match set {
        ClassSet::Item(item) => is_wide_item(item),
        ClassSet::BinaryOp(operation) => is_wide_set(&operation.lhs) || is_wide_set(&operation.rhs),
    }
}

fn is_wide_item(item: &ClassSetItem) -> bool {
    let is_wide = |literal: &ast::Literal| !literal.c.is_ascii() && literal.byte().is_none();
    match item {
        ClassSetItem::Literal(literal) => is_wide(literal),
        ClassSetItem::Range(range) => is_wide(&range.end),
        ClassSetItem::Unicode(_) => true,
        ClassSetItem::Bracketed(class) => is_wide_set(&class.kind),
        ClassSetItem::Union(union) => union.items.iter().any(is_wide_item),
        _ => false,
    }
}

/// What matches within any line of a longer text just where `hir` matches that line alone.
pub(super) fn within_lines(hir: &Hir) -> Hir {
    match hir.kind() {
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => Hir::fail(),
        HirKind::Class(class) => Hir::class(without_newline(class.clone())),
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Repetition(repetition) => {
            Hir::repetition(repetition.with(within_lines(&repetition.sub)))
        }
        HirKind::Capture(capture) => within_lines(&capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.iter().map(within_lines).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.iter().map(within_lines).collect()),
        HirKind::Empty | HirKind::Literal(_) | HirKind::Look(_) => hir.clone(),
    }
}

fn without_newline(mut class: Class) -> Class {
    match &mut class {
        Class::Bytes(bytes) => {
            bytes.difference(&hir::ClassBytes::new([hir::ClassBytesRange::new(b'\n', b'\n')]));
        }
        Class::Unicode(chars) => {
            chars.difference(&hir::ClassUnicode::new([hir::ClassUnicodeRange::new('\n', '\n')]));
        }
    }
    class
}
