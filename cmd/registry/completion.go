package main

import (
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

// bashCompletion asks the program itself for the commands or flags that may come next.
const bashCompletion = `_registry() {
  local word="${COMP_WORDS[COMP_CWORD]}" line=("${COMP_WORDS[@]:0:COMP_CWORD}")
  [[ $word == -* ]] && line+=(-)
  COMPREPLY=($(compgen -W "$(SHELL=bash "${line[@]}" --generate-bash-completion 2>/dev/null)" -- "$word"))
}
complete -o default -F _registry registry
`

func completionCommand() *cli.Command {
	return command{
		name: "completion", args: "SHELL", summary: "print the completion script for bash, zsh or fish", opensItself: true,
		example: "source <(registry completion bash)",
		run: func(c *call) (err error) {
			script := bashCompletion
			switch c.arg(0) {
			case "bash":
			case "zsh":
				script = "autoload -U +X bashcompinit && bashcompinit\n" + bashCompletion
			case "fish":
				script, err = newApp().ToFishCompletion()
			default:
				err = fault.Invalid("there is completion for bash, zsh and fish, not %q", c.arg(0))
			}
			if err != nil {
				return err
			}
			return c.save("-", func() string { return script })
		},
	}.build()
}
