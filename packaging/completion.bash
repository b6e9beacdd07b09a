# bash completion for gen2. It reads the program's own --help, so the two always agree.
_gen2() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words help
    if ((COMP_CWORD == 1)); then
        words=$("$1" --help | sed -nE 's/^  ([a-z]+)  .*/\1/p')
    else
        help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null)
        if [[ $current == -* ]]; then
            words=$(sed -nE 's/^  (-., )?(--[a-z0-9-]+).*/\2/p' <<<"$help")
        elif [[ $previous =~ ^--[a-z0-9-]+$ ]]; then
            words=$(sed -nE "s/^  (-., )?$previous ([^ ]+\|[^ ]+).*/\2/p" <<<"$help" | tr '|' ' ')
        fi
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words//ARGS/}" -- "$current")
}
complete -o default -F _gen2 gen2
