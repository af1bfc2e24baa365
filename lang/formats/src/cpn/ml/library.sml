(* The Basis of Standard ML and the functions that CPN Tools adds, as far as they are pure.
   The names that this file uses without declaring them are in primitives.rs. Any exception is a
   model error, so it does not matter which one is raised. *)

infix 9 @;
infix 8 `;
infix 7 * / div mod ** // % @+ @++ @@+;
infix 6 + - ^ ++ -- +++ ---;
infixr 5 ::;
infix 5 ^^;
infix 4 = <> < <= > >=;
infix 3 := o == <><> != << >> <<= >>= <<== >>==;
infix 0 before += -= *= ::=;

datatype 'a option = NONE | SOME of 'a;
datatype order = LESS | EQUAL | GREATER;
type 'a ms = 'a list;
type 'a tms = 'a list;

val P_HIGH = 100;
val P_NORMAL = 1000;
val P_LOW = 10000;

fun (f o g) x = f (g x);
fun a before _ = a;
val CPN'null = null;
fun ignore _ = ();
fun CPN'compare (a, b) = if a < b then LESS else if a = b then EQUAL else GREATER;

(* Options *)

fun valOf (SOME x) = x | valOf NONE = raise Option;
fun isSome (SOME _) = true | isSome NONE = false;
fun getOpt (SOME x, _) = x | getOpt (NONE, other) = other;

structure Option = struct
  val valOf = valOf and isSome = isSome and getOpt = getOpt
  fun map f (SOME x) = SOME (f x) | map _ NONE = NONE
  fun mapPartial f (SOME x) = f x | mapPartial _ NONE = NONE
  fun app f (SOME x) = f x | app _ NONE = ()
  fun filter keeps x = if keeps x then SOME x else NONE
  fun join (SOME inner) = inner | join NONE = NONE
  fun compose (f, g) x = map f (g x)
  fun composePartial (f, g) x = mapPartial f (g x)
end;

(* Lists *)

fun foldl _ sofar [] = sofar | foldl f sofar (x :: rest) = foldl f (f (x, sofar)) rest;
fun foldr f last items = foldl f last (rev items);
fun app f items = ignore (map f items);
fun flatten [] = [] | flatten (first :: rest) = first ^^ flatten rest;

structure List = struct
  val hd = hd and tl = tl and null = null and length = length and rev = rev
  val map = map and filter = filter and app = app and foldl = foldl and foldr = foldr
  val op @ = op ^^
  val concat = flatten
  fun revAppend (front, back) = rev front ^^ back
  fun getItem [] = NONE | getItem (x :: rest) = SOME (x, rest)
  fun find _ [] = NONE | find fits (x :: rest) = if fits x then SOME x else find fits rest
  fun mapPartial f items = map valOf (filter isSome (map f items))
  fun partition fits items = (filter fits items, filter (fn x => not (fits x)) items)
  fun tabulate (n, f) = if n < 0 then raise Size else map f (CPN'upto (0, n - 1))
  fun collate _ ([], []) = EQUAL
    | collate _ ([], _) = LESS
    | collate _ (_, []) = GREATER
    | collate compare (x :: xs, y :: ys) =
        case compare (x, y) of EQUAL => collate compare (xs, ys) | other => other
end;

structure ListPair = struct
  fun zip (x :: xs, y :: ys) = (x, y) :: zip (xs, ys) | zip _ = []
  fun zipEq (xs, ys) = if length xs = length ys then zip (xs, ys) else raise UnequalLengths
  fun unzip pairs = (List.map (fn (x, _) => x) pairs, List.map (fn (_, y) => y) pairs)
  fun map f lists = List.map f (zip lists)
  fun mapEq f lists = List.map f (zipEq lists)
  fun app f lists = List.app f (zip lists)
  fun appEq f lists = List.app f (zipEq lists)
  fun all fits lists = List.all fits (zip lists)
  fun allEq fits (xs, ys) = length xs = length ys andalso all fits (xs, ys)
  fun exists fits lists = List.exists fits (zip lists)
  fun foldl f start lists = List.foldl (fn ((x, y), sofar) => f (x, y, sofar)) start (zip lists)
  fun foldr f start lists = List.foldr (fn ((x, y), sofar) => f (x, y, sofar)) start (zip lists)
  fun foldlEq f start lists = foldl f start (unzip (zipEq lists))
  fun foldrEq f start lists = foldr f start (unzip (zipEq lists))
end;

(* The list functions of CPN Tools *)

fun rm _ [] = [] | rm x (y :: rest) = if x = y then rest else y :: rm x rest;
fun rmall x items = filter (fn y => y <> x) items;
(* Of equal items the last stays. *)
fun remdupl [] = [] | remdupl (x :: rest) = (if mem rest x then [] else [x]) ^^ remdupl rest;
fun pos x items = if hd items = x then 0 else 1 + pos x (tl items);
fun contains whole part = List.all (mem whole) part;
fun contains_all whole part = part <<= whole;
fun union front back = front ^^ back;
fun ins_new items x = if mem items x then items else ins items x;
fun intersect [] _ = []
  | intersect (x :: rest) others = (if mem others x then [x] else []) ^^ intersect rest (rm x others);
fun listsub whole part =
  if part <<= whole then foldl (fn (x, rest) => rm x rest) whole part else raise Subtract;
fun fmap f items = flatten (map f items);
val predlist = List.exists;
fun split (n, items, front) = (List.drop (items, n), rev front ^^ List.take (items, n));

(* Sorts by insertion. Where the order of two different items is left open, CPN Tools' choice
   depends on the rest of the list, so that is a model error. *)
fun sort less items =
  let
    fun insert (x, []) = [x]
      | insert (x, y :: rest) =
          if x = y then x :: y :: rest
          else if less (x, y) = less (y, x) then raise Tie
          else if less (x, y) then x :: y :: rest
          else y :: insert (x, rest)
  in
    foldl insert [] items
  end;
val sort_ms = sort;
fun sort_int_list items = sort (fn (a : int, b) => a < b) items;

structure ListMergeSort = struct
  fun sorted above (x :: y :: rest) = not (above (x, y)) andalso sorted above (y :: rest)
    | sorted _ _ = true
  fun uniqueSort compare items = sort (fn pair => compare pair = LESS) (remdupl items)
  val sort = fn above => sort (fn (a, b) => above (b, a))
end;

(* Multisets, which are lists *)

val empty = list_to_ms [];
val ms_to_list = fn items => items;
fun CPN'repeat n x = map (fn _ => x) (CPN'upto (1, n));
fun CPN'scale n items = flatten (map (CPN'repeat n) items);
val CPN'subtract = listsub;
val op +++ = op ++ and op --- = op -- and op != = op <><> and op <<== = op <<= and op >>== = op >>=;
fun a << b = a <<= b andalso a <><> b;
fun a >> b = b << a;
fun conditions % x = if mem conditions false then empty else 1`x;
fun conditions // tokens = if mem conditions false then empty else tokens;
fun cf (x, tokens) = length (filter (fn y => y = x) tokens);
fun ms_to_col [only] = only | ms_to_col _ = raise no_singleton;
val ext_col = map;
val ext_ms = fmap;

(* Numbers. An integer of CPN Tools has 31 bits. *)

fun CPN'mod a b = a - CPN'times (b, a div b);
fun CPN'product a b =
  let val product = CPN'times (a, b)
  in if product < ~1073741824 orelse product > 1073741823 then raise Overflow else product end;
fun real (n : int) = CPN'widen n;
fun trunc x = if x < 0.0 then ceil x else floor x;
fun round x =
  let val below = floor x val rest = x - real below
  in if rest < 0.5 orelse (rest <= 0.5 andalso below mod 2 = 0) then below else below + 1 end;

(* Characters and strings. Tessera can only join and compare strings, so the next character of one
   is the last that does not take its beginning past it. *)

val CPN'strings = CPN'characters ();
fun chr code = if code < 0 orelse code > 255 then raise Chr else CPN'chr code;
fun str c = List.nth (CPN'strings, ord c);
fun concat [] = "" | concat (first :: rest) = first ^ concat rest;
fun implode characters = concat (map str characters);
fun explode text =
  let
    fun search (front, low, high) =
      if low = high then CPN'chr low
      else
        let val middle = (low + high + 1) div 2
        in
          if front ^ str (CPN'chr middle) <= text then search (front, middle, high)
          else search (front, low, middle - 1)
        end
    fun after front =
      if front = text then []
      else if String.size front >= String.size text then raise Chr
      else let val next = search (front, 0, 255) in next :: after (front ^ str next) end
  in
    after ""
  end;
fun substring (text, start, count) = implode (List.take (List.drop (explode text, start), count));

structure Char = struct
  type char = char
  val ord = ord and chr = chr and compare = CPN'compare
  val minChar = #"\000" and maxChar = #"\255" and maxOrd = 255
  val op < = op < and op <= = op <= and op > = op > and op >= = op >=
  fun succ c = chr (ord c + 1)
  fun pred c = chr (ord c - 1)
  fun contains text c = mem (explode text) c
  fun notContains text c = not (contains text c)
  fun isDigit c = #"0" <= c andalso c <= #"9"
  fun isLower c = #"a" <= c andalso c <= #"z"
  fun isUpper c = #"A" <= c andalso c <= #"Z"
  fun isAlpha c = isLower c orelse isUpper c
  fun isAlphaNum c = isAlpha c orelse isDigit c
  fun isSpace c = c = #" " orelse (#"\t" <= c andalso c <= #"\r")
  fun isAscii c = ord c < 128
  fun isGraph c = #"!" <= c andalso c <= #"~"
  fun isPrint c = c = #" " orelse isGraph c
  fun isCntrl c = isAscii c andalso not (isPrint c)
  fun isPunct c = isGraph c andalso not (isAlphaNum c)
  fun toLower c = if isUpper c then chr (ord c + 32) else c
  fun toUpper c = if isLower c then chr (ord c - 32) else c
  fun isHexDigit c = isDigit c orelse (#"a" <= toLower c andalso toLower c <= #"f")
  fun toString c =
    let fun digit n = str (chr (48 + n mod 10))
    in
      if c = #"\\" orelse c = #"\"" then "\\" ^ str c
      else if isPrint c then str c
      else if #"\a" <= c andalso c <= #"\r" then "\\" ^ substring ("abtnvfr", ord c - 7, 1)
      else if c < #" " then "\\^" ^ str (chr (ord c + 64))
      else "\\" ^ digit (ord c div 100) ^ digit (ord c div 10) ^ digit (ord c)
    end
end;

structure String = struct
  type string = string
  val concat = concat and str = str and implode = implode and explode = explode
  val substring = substring and compare = CPN'compare and op ^ = op ^
  val op < = op < and op <= = op <= and op > = op > and op >= = op >=
  fun sub (text, at) = List.nth (explode text, at)
  fun extract (text, start, SOME count) = substring (text, start, count)
    | extract (text, start, NONE) = implode (List.drop (explode text, start))
  fun concatWith _ [] = ""
    | concatWith between (first :: rest) = first ^ concat (List.map (fn x => between ^ x) rest)
  fun translate f text = concat (List.map f (explode text))
  fun map f text = implode (List.map f (explode text))
  fun toString text = translate Char.toString text
  fun fields separates text =
    foldr (fn (c, all) => if separates c then "" :: all else (str c ^ hd all) :: tl all)
      [""] (explode text)
  fun tokens separates text = filter (fn field => field <> "") (fields separates text)
  fun isPrefix part text =
    String.size part <= String.size text andalso substring (text, 0, String.size part) = part
  fun isSuffix part text =
    String.size part <= String.size text
    andalso extract (text, String.size text - String.size part, NONE) = part
  fun isSubstring part text =
    let
      val wanted = explode part
      fun search rest =
        length rest >= length wanted
        andalso (List.take (rest, length wanted) = wanted orelse search (tl rest))
    in
      search (explode text)
    end
  fun collate compare (a, b) = List.collate compare (explode a, explode b)
end;

structure Bool = struct
  type bool = bool
  val not = not
  fun toString true = "true" | toString false = "false"
end;

structure Int = struct
  type int = int
  val min = CPN'min and max = CPN'max and abs = abs and compare = CPN'compare
  val maxInt = SOME 1073741823 and minInt = SOME ~1073741824
  val op + = op + and op - = op - and op * = op * and op div = op div and op mod = op mod and ~ = ~
  val op < = op < and op <= = op <= and op > = op > and op >= = op >=
  fun toInt (n : int) = n
  val fromInt = toInt and fromLarge = toInt
  fun sign n = if n < 0 then ~1 else if n > 0 then 1 else 0
  fun sameSign (a, b) = sign a = sign b
  fun quot (a, b) = if sign a = sign b then abs a div abs b else ~ (abs a div abs b)
  fun rem (a, b) = a - CPN'times (b, quot (a, b))
  fun toString n =
    if n < 0 then "~" ^ toString (~ n)
    else
      (if n > 9 then toString (n div 10) else "")
      ^ List.nth (["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"], n mod 10)
  fun fromString text =
    let
      fun digits (sofar, c :: rest) =
            if Char.isDigit c then digits (sofar * 10 + (ord c - 48), rest) else sofar
        | digits (sofar, []) = sofar
      fun number (factor, all) =
        if not (null all) andalso Char.isDigit (hd all) then SOME (factor * digits (0, all))
        else NONE
      fun signed [] = NONE
        | signed (c :: rest) =
            if Char.isSpace c then signed rest
            else if c = #"~" orelse c = #"-" then number (~1, rest)
            else number (1, if c = #"+" then rest else c :: rest)
    in
      signed (explode text)
    end
end;

structure IntInf = struct
  type int = int
  val min = Int.min and max = Int.max and abs = abs and compare = CPN'compare and sign = Int.sign
  val op + = op + and op - = op - and op * = CPN'times and op div = op div and op mod = op mod
  val op < = op < and op <= = op <= and op > = op > and op >= = op >= and ~ = ~
  val quot = Int.quot and rem = Int.rem and toString = Int.toString
  val fromInt = Int.toInt and toLarge = Int.toInt and fromLarge = Int.toInt
  fun toInt n = CPN'product n 1
end;
structure LargeInt = IntInf;
structure ModelTime = struct
  val fromInt = Int.toInt and add = Int.+ and sub = Int.- and lt = Int.< and leq = Int.<=
  val toString = Int.toString
end;

structure Real = struct
  type real = real
  val fromInt = real and floor = floor and ceil = ceil and trunc = trunc and round = round
  val fromLargeInt = real and min = CPN'min and max = CPN'max and abs = abs
  val compare = CPN'compare and op == = op = and op != = op <> and ~ = ~
  val op + = op + and op - = op - and op * = op * and op / = op /
  val op < = op < and op <= = op <= and op > = op > and op >= = op >=
  fun sign x = if x < 0.0 then ~1 else if x > 0.0 then 1 else 0
  fun realFloor x = real (floor x)
  fun realCeil x = real (ceil x)
  fun realTrunc x = real (trunc x)
  fun realRound x = real (round x)
end;

structure Math = struct
  val pi = 3.141592653589793 and e = 2.718281828459045
end;

(* Dates of the Gregorian calendar, in one time zone without summer time. A date is a number of
   days since 1 March of the year 0, so that a leap day comes last, and a second of that day. *)

structure Date = struct
  datatype month = Jan | Feb | Mar | Apr | May | Jun | Jul | Aug | Sep | Oct | Nov | Dec
  datatype weekday = Mon | Tue | Wed | Thu | Fri | Sat | Sun
  datatype date = CPN'Date of int * int
  val CPN'months = [Mar, Apr, May, Jun, Jul, Aug, Sep, Oct, Nov, Dec, Jan, Feb]
  fun CPN'march year = 365 * year + year div 4 - year div 100 + year div 400
  fun CPN'first month = (153 * month + 2) div 5
  fun date {year, month, day, hour, minute, second, offset : unit option} =
    let
      val number = pos month CPN'months
      val days = CPN'march (year - number div 10) + CPN'first number + day - 1
      val seconds = 3600 * hour + 60 * minute + second
    in
      CPN'Date (days + seconds div 86400, seconds mod 86400)
    end
  (* The year that began last March, and the months and days since then. *)
  fun CPN'calendar (CPN'Date (days, _)) =
    let
      fun search year = if CPN'march year <= days then year else search (year - 1)
      val year = search (days div 365)
      val rest = days - CPN'march year
      val month = (5 * rest + 2) div 153
    in
      (year, month, rest - CPN'first month)
    end
  fun year date = let val (year, month, _) = CPN'calendar date in year + month div 10 end
  fun month date = let val (_, month, _) = CPN'calendar date in List.nth (CPN'months, month) end
  fun day date = let val (_, _, days) = CPN'calendar date in days + 1 end
  fun hour (CPN'Date (_, seconds)) = seconds div 3600
  fun minute (CPN'Date (_, seconds)) = seconds div 60 mod 60
  fun second (CPN'Date (_, seconds)) = seconds mod 60
  fun offset (CPN'Date _) = NONE : unit option
  fun weekDay (CPN'Date (days, _)) = List.nth ([Wed, Thu, Fri, Sat, Sun, Mon, Tue], days mod 7)
  fun compare (CPN'Date (a, b), CPN'Date (c, d)) =
    if a = c then CPN'compare (b, d) else CPN'compare (a, c)
end;

(* Random draws with finitely many outcomes. An outcome without a chance is left out. *)

fun bernoulli p =
  let val side = discrete (0, 1)
  in
    if p < 0.0 orelse p > 1.0 then raise Bernoulli
    else if p <= 0.0 then 0 else if p >= 1.0 then 1 else side
  end;
fun binomial (n, p) =
  if n < 1 orelse p < 0.0 orelse p > 1.0 then raise Binomial
  else if p <= 0.0 then 0 else if p >= 1.0 then n else discrete (0, n);
fun random tokens = List.nth (tokens, discrete (0, length tokens - 1));
(* Whether a uniform draw lies below, or else above, a limit. *)
fun CPN'coin (low, high) limit is_below or_equal =
  if low > high then raise Uniform
  else if low >= high andalso Real.== (low, limit) then or_equal
  else if limit <= low then not is_below
  else if limit >= high then is_below
  else discrete (0, 1) = 1;

(* The one value that is tried of infinitely many. See stand_ins.rs. *)

fun CPN'time () = 0;
fun CPN'uniform (low, high) = if low > high then raise Uniform else (low + high) / 2.0;
fun CPN'normal (mean : real, variance) = if variance < 0.0 then raise Normal else mean;
fun CPN'exponential rate = if rate <= 0.0 then raise Exponential else 1.0 / rate;
fun CPN'erlang (n, rate) = if n < 1 orelse rate <= 0.0 then raise Erlang else real n / rate;
fun CPN'poisson mean = if mean <= 0.0 then raise Poisson else floor mean;

(* For the functions of colour sets *)

val CPN'position = pos;
fun CPN'bracketed n = if n < 0 then "(" ^ Int.toString n ^ ")" else Int.toString n;
fun CPN'decisive [] = EQUAL
  | CPN'decisive (first :: rest) = if first = EQUAL then CPN'decisive rest else first;
