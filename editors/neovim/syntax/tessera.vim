if exists("b:current_syntax")
  finish
endif

" Most keywords are only keywords at the start of a statement.
syntax match tesseraDeclaration "\v%(^|[;{}]@1<=)\s*<%(import|param|val|colset|sort|op|fun|place|transition|module|instance|sync|invariant|reachable|bound|ctl|ltl|hints)>"
syntax match tesseraClause "\v%(^|[;{}]@1<=)\s*<%(when|take|give|read|unless|priority|order|cluster|unfold)>"
" These are common as names, so what follows must be what follows the keyword.
let s:start = '\v%(^|[;{}]@1<=)\s*<'
let s:operand = '\ze\s+%(%(in|not|then|else|with|capacity|assuming)>)@!%(\k|[(#'']|![^=])'
execute 'syntax match tesseraDeclaration /' . s:start . '%(set\s+place>|%(var|initially|constraint|fairness|step|scenario|measure)' . s:operand . ')/'
execute 'syntax match tesseraClause /' . s:start . '%(assert|fire|expect|refuse|rate|weight)' . s:operand . '/'
execute 'syntax match tesseraClause /\v%(<%(transition|sync)\s[^;{=]*%(\k|[)\]''])\s+)@200<=%(rate|weight)' . s:operand . '/'
execute 'syntax match tesseraType /\v%([=:<,*+(]\s*)@4<=<%(set|map)%(\ze\<|' . s:operand . ')/'
execute 'syntax match tesseraType /\v%(<map\s[^;]*\s)@80<=to' . s:operand . '/'
syntax match tesseraKeyword "\v<not\ze\s+in>|<%(set|map)\ze\{"
syntax match tesseraConstant "\v%([^=!<>:]\=\s*)@6<=<any\ze%(\s*;|\s+in>)"
syntax match tesseraType "\v<%(index|product|record|union|list|subset)\ze\s+\k"
syntax match tesseraTemporal "\v<%([AE][XFG]|[XFGURW])\ze\s+%(\k|[(!#'])|<[AE]\ze\["
syntax match tesseraNumber "\v<\d[0-9_]*%(\.\d[0-9_]*)?%([eE][-+]?\d[0-9_]*)?>"
syntax keyword tesseraKeyword if then else let in match for forall exists with capacity assuming weak strong
syntax keyword tesseraType int real bool string unit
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
