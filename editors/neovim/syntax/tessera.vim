if exists("b:current_syntax")
  finish
endif

" Most keywords are only keywords at the start of a statement.
syntax match tesseraDeclaration "\v%(^|[;{}]@1<=)\s*<%(import|param|val|colset|sort|op|fun|place|transition|module|instance|sync|invariant|reachable|bound|ctl|ltl|hints)>"
syntax match tesseraClause "\v%(^|[;{]@1<=)\s*<%(when|take|give|read|unless|priority|order|cluster|unfold)>"
syntax match tesseraType "\v<%(index|product|record|union|list|subset)\ze\s+\k"
syntax match tesseraTemporal "\v<%([AE][XFG]|[XFGURW])\ze\s+%(\k|[(!#'])|<[AE]\ze\["
syntax match tesseraNumber "\v<\d[0-9_]*>"
syntax keyword tesseraKeyword if then else let in match for forall exists with capacity assuming weak strong
syntax keyword tesseraType int bool string unit
syntax keyword tesseraConstant true false all empty deadlock initial
syntax region tesseraString start=+"+ skip=+\\.+ end=+"+ oneline
syntax region tesseraQuoted start=+'+ skip=+\\.+ end=+'+ oneline
syntax match tesseraComment "//.*" contains=@Spell
syntax region tesseraComment start="/\*" end="\*/" contains=@Spell

highlight default link tesseraDeclaration Keyword
highlight default link tesseraClause Statement
highlight default link tesseraKeyword Keyword
highlight default link tesseraTemporal Keyword
highlight default link tesseraType Type
highlight default link tesseraNumber Number
highlight default link tesseraConstant Constant
highlight default link tesseraString String
highlight default link tesseraQuoted Identifier
highlight default link tesseraComment Comment

let b:current_syntax = "tessera"
