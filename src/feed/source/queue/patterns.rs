//! NATS subjects with wildcards: `*` is one token, and a last `>` is one or more.

/// Whether `filter` matches every subject that `pattern` does.
pub fn contains(filter: &str, pattern: &str) -> bool {
    let mut tokens = pattern.split('.');
    for wanted in filter.split('.') {
        match tokens.next() {
            Some(_) if wanted == ">" => return true,
            Some(token) if token == wanted || (wanted == "*" && token != ">") => {}
            _ => return false,
        }
    }
    tokens.next().is_none()
}

pub fn is_valid(pattern: &str) -> bool {
    let tokens: Vec<&str> = pattern.split('.').collect();
    !tokens.contains(&"")
        && !tokens[..tokens.len() - 1].contains(&">")
        && !pattern.contains(char::is_whitespace)
}

/// Whether some subject matches both.
pub fn overlap(one: &str, other: &str) -> bool {
    let (mut one, mut other) = (one.split('.'), other.split('.'));
    loop {
        match (one.next(), other.next()) {
            (None, None) | (Some(">"), Some(_)) | (Some(_), Some(">")) => return true,
            (Some(a), Some(b)) if a == b || a == "*" || b == "*" => {}
            _ => return false,
        }
    }
}

/// A pattern for all that a transform's destination can give, such as `a.*` for `a.{{wildcard(1)}}`.
pub fn of_destination(destination: &str) -> String {
    let mut tokens = Vec::new();
    for token in destination.split('.') {
        let function = token.strip_prefix("{{").map(|call| call.trim_start().to_lowercase());
        let is_one_token = |call: &str| ["wildcard", "partition"].iter().any(|name| call.starts_with(name));
        match function {
            Some(call) if is_one_token(&call) => tokens.push("*"),
            // Other functions may split a token into any number.
            Some(_) => {
                tokens.push(">");
                break;
            }
            None if token.strip_prefix('$').is_some_and(|place| place.parse::<u32>().is_ok()) => {
                tokens.push("*")
            }
            None => tokens.push(token),
        }
    }
    tokens.join(".")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_contains_only_the_patterns_that_it_wholly_matches() {
        for (filter, pattern) in
            [("a.b", "a.b"), ("a.*", "a.b"), ("a.*", "a.*"), ("a.>", "a.*.c"), ("a.>", "a.>")]
        {
            assert!(contains(filter, pattern), "{filter} {pattern}");
        }
        for (filter, pattern) in
            [("a.b", "a.*"), ("a.*", "a.>"), ("a.b", "a.b.c"), ("a.>", "a"), ("a.b.c", "a.b")]
        {
            assert!(!contains(filter, pattern), "{filter} {pattern}");
        }
    }

    #[test]
    fn patterns_overlap_with_wildcards_on_either_side() {
        for (one, other) in [("a.b", "a.b"), ("a.*.c", "a.b.*"), ("*.b", "a.>"), (">", "a"), ("a.>", "*.b.>")]
        {
            assert!(overlap(one, other) && overlap(other, one), "{one} {other}");
        }
        for (one, other) in
            [("a.b", "A.b"), ("a.>", "a"), ("a.*", "a.b.c"), ("a.*.c", "*.b.d"), ("a.>", "b.>")]
        {
            assert!(!overlap(one, other) && !overlap(other, one), "{one} {other}");
        }
    }

    #[test]
    fn a_pattern_has_no_empty_token_and_no_tail_after_its_wildcard() {
        assert_eq!(["a.*.>", "a..x", "a.>.x", "a b", "a."].map(is_valid), [true, false, false, false, false]);
    }

    #[test]
    fn a_destinations_functions_become_wildcards() {
        for (destination, pattern) in [
            ("a.>", "a.>"),
            ("$KV.$2.b", "$KV.*.b"),
            ("a.{{ Wildcard(1) }}.{{partition(3,1)}}.b", "a.*.*.b"),
            ("a.{{split(1,-)}}.b", "a.>"),
        ] {
            assert_eq!(of_destination(destination), pattern);
        }
    }
}
