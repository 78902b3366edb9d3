clearEcho stdio;
-- The primitives that need no package. Rows travel as the columns of a matrix over a Weyl algebra
-- in x1..xn, dx1..dxn. A procedure returns a list of rows, each a list of ring elements.

dbNames = (prefix, count) -> apply(count, i -> getSymbol(prefix | toString(i + 1)));

-- Making a ring takes longer than most calls do, so rings are kept.
dbField = memoize((prime, count) ->
    if prime > 0 then ZZ/prime
    else if count == 0 then QQ
    else frac(ZZ (monoid [dbNames("p", count)])));

-- With `extra` naming a variable h, the algebra is homogenised: dx*x = x*dx + h^2.
dbWeyl = memoize((field, n, extra, blocks) -> (
    (xs, ds) := (dbNames("x", n), dbNames("dx", n));
    pairing := apply(n, i -> xs#i => ds#i) | extra;
    field (monoid [xs | ds | extra, WeylAlgebra => pairing, MonomialOrder => blocks])));

dbSymbols = memoize(names -> ZZ (monoid [names]));

-- Input is read as commutative polynomials over ZZ and then mapped to the algebra, since
-- arithmetic term by term over a fraction field takes a hundred times as long.
dbEnter = (prime, count, n, blocks) -> (
    field := dbField(prime, count);
    dbAlgebra = dbWeyl(field, n, {}, blocks);
    names := dbNames("x", n) | dbNames("dx", n) | dbNames("p", count);
    symbols := dbSymbols names;
    scan(names, gens symbols, (name, x) -> name <- x);
    parameters := if count > 0 then apply(gens field, p -> promote(p, dbAlgebra)) else {};
    dbToAlgebra = map(dbAlgebra, symbols, gens dbAlgebra | parameters););

dbOperator = entry -> if instance(entry, ZZ) then promote(entry, dbAlgebra) else dbToAlgebra entry;

-- Zero degrees, since the degrees of the components would take part in the order.
dbColumns = rows ->
    map(dbAlgebra^(#first rows), dbAlgebra^(#rows), transpose applyTable(rows, dbOperator));

dbRowsOf = columns -> transpose entries columns;

dbRow = row -> (
    common := 1;
    if char ring first row == 0 then (
        below := unique apply(flatten apply(row, entry -> last \ listForm entry), denominator);
        scan(below, d -> common = if common === 1 then d else common * (d // gcd(common, d))));
    scale := promote(common, coefficientRing ring first row);
    print("@row " | demark(",", toString \ prepend(common, apply(row, entry -> scale * entry)))););

dbAnswer = rows -> (
    if instance(rows, String) then print("@refused " | rows)
    else (scan(rows, dbRow); print("@rows " | toString(#rows))););

dbBasis = generating -> dbRowsOf gens gb generating;

-- Each row of the basis, followed by its cofactors.
dbBasisWithCofactors = generating -> (
    computed := gb(generating, ChangeMatrix => true);
    mingle(dbRowsOf gens computed, dbRowsOf getChangeMatrix computed));

-- For each dividend, its remainder and then its quotients.
dbDivide = (dividends, divisors) -> (
    declared := forceGB(divisors, ChangeMatrix => id_(source divisors));
    (quotients, remainders) := quotientRemainder(dividends, declared);
    mingle(dbRowsOf remainders, dbRowsOf quotients));

dbSyzygies = generating -> dbRowsOf syz gb(generating, Syzygies => true);

-- A basis for (-w, w). On homogeneous elements, raising every weight alike changes nothing.
dbWeightBasis = (generating, w) -> (
    raised := apply(-w | w | {0}, weight -> weight + max w);
    blocks := {Weights => raised, GRevLex => 2 * #w + 1};
    H := dbWeyl(coefficientRing dbAlgebra, #w, {getSymbol "h"}, blocks);
    homogeneous := apply(first entries generating, f -> (
        top := max apply(exponents f, sum);
        sum(listForm f, (e, c) -> c * H_(append(e, top - sum e)))));
    apply(first entries gens gb matrix {homogeneous},
        f -> {sum(listForm f, (e, c) -> c * dbAlgebra_(drop(e, -1)))}));
