# Completion for bash. The flags and the labs come from the program itself.
_alea() {
  local program=${COMP_WORDS[0]} word=${COMP_WORDS[COMP_CWORD]} subcommand='' offered=''
  case ${COMP_WORDS[1]} in check | run | tutor | grade) ((COMP_CWORD > 1)) && subcommand=${COMP_WORDS[1]} ;; esac
  if [[ $word == -* ]]; then
    offered=$("$program" ${subcommand:+"$subcommand"} --help | grep -o -- '--[a-z][a-z-]*' | sort -u)
  elif ((COMP_CWORD == 1)); then
    offered='check run tutor grade demo'
  elif [[ $subcommand == tutor || $subcommand == grade ]] && ((COMP_CWORD == 2)); then
    offered=$("$program" tutor --list | awk 'NR > 1 { print $2 }')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$offered" -- "$word")
  [[ $word == -* ]] || mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$word")
}
complete -o filenames -F _alea alea
