-- Macaulay2's own D-module routines. Loading them takes longer than most calls do.
needsPackage "Dmodules";

dbRowsOfIdeal = I -> apply(first entries gens I, f -> {f});

dbWeylClosure = generating -> (
    if coefficientRing dbAlgebra =!= QQ then return "WeylClosure takes no parameters";
    if holonomicRank ideal generating === infinity then return "WeylClosure needs a finite rank";
    -- 1.21 stops with "incorrect b-function" on irrational exponents.
    try dbRowsOfIdeal WeylClosure ideal generating else "WeylClosure fails on this ideal");

-- Integrate over the first `count` variables.
dbIntegral = (generating, count) -> (
    if coefficientRing dbAlgebra =!= QQ then return "DintegrationIdeal takes no parameters";
    I := ideal generating;
    -- 1.21's isHolonomic denies the unit ideal.
    if I != 1 and not isHolonomic I then return "DintegrationIdeal needs a holonomic ideal";
    w := apply(numgens dbAlgebra // 2, i -> if i < count then 1 else 0);
    dbRowsOfIdeal DintegrationIdeal(I, w));
