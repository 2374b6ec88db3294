/// Seeded data and comparisons. The arithmetic here is Math.NET's, which shares no code with the kernels under test.
[<AutoOpen>]
module Riccati.Tests.Support

open System
open System.Numerics
open Expecto
open FsCheck
open MathNet.Numerics.Distributions
open MathNet.Numerics.LinearAlgebra

type M = Matrix<float>

let rows (entries: float list list) : M = M.Build.DenseOfRows(entries |> List.map Seq.ofList)

let scalar (value: float) = rows [ [ value ] ]
let eye (n: int) = M.Build.DenseIdentity n
let zeros (m: int) (n: int) = M.Build.Dense(m, n)

let diagonal (entries: float seq) = M.Build.DenseOfDiagonalArray(Array.ofSeq entries)

let tr (a: M) = a.Transpose()
let inv (a: M) = a.Inverse()

let norm (a: M) = sqrt (a.Enumerate() |> Seq.sumBy (fun x -> x * x))

let eigenvalues (a: M) = a.Evd().EigenValues |> List.ofSeq

let abscissa (a: M) = eigenvalues a |> List.map _.Real |> List.max

let radius (a: M) = eigenvalues a |> List.map _.Magnitude |> List.max

type Random with
    member random.Matrix(m: int, n: int) : M = M.Build.Dense(m, n, (fun _ _ -> Normal.Sample(random, 0.0, 1.0)))

    /// Eigenvalues fill the unit disc.
    member random.Square(n: int) : M = random.Matrix(n, n) / sqrt (float n)

    member random.Definite(n: int) : M =
        let factor = random.Square n
        factor * tr factor + eye n

    member random.Orthogonal(n: int) : M = random.Matrix(n, n).QR().Q

    member random.WellConditioned(n: int) : M = random.Orthogonal n * random.Definite n

    member random.Hurwitz(n: int) : M =
        let a = random.Square n
        a - (abscissa a + 0.2) * eye n

    member random.Convergent(n: int) : M =
        let a = random.Square n
        a * (0.85 / radius a)

    member random.Pick(choices: 'T list) : 'T = choices[random.Next choices.Length]

/// An FsCheck property over generators that FsCheck seeds, the same on every run.
let property (name: string) (runs: int) (check: Random -> unit) =
    let config = { FsCheckConfig.defaultConfig with maxTest = runs; replay = Some(20261220UL, 1UL, None) }

    testPropertyWithConfig config name (fun (DoNotSize(seed: uint32)) -> check (Random(int (seed >>> 1))))

let expectBelow (bound: float) (value: float) (what: string) =
    if value > bound || Double.IsNaN(value - bound) then
        failtest $"{what}: {value:g3} is above {bound:g3}"

let expectClose (tolerance: float) (actual: M) (expected: M) (what: string) =
    Expect.equal (actual.RowCount, actual.ColumnCount) (expected.RowCount, expected.ColumnCount) $"{what}: shape"
    let size = norm expected
    expectBelow tolerance (norm (actual - expected) / (if size = 0.0 then 1.0 else size)) what

let expectNear (tolerance: float) (actual: float) (expected: float) (what: string) =
    expectClose tolerance (scalar actual) (scalar expected) $"{what} ({actual} against {expected})"

let expectSameSpectrum (tolerance: float) (actual: Complex seq) (expected: Complex seq) =
    let unmatched = ResizeArray actual

    for value in expected do
        let nearest = unmatched |> Seq.minBy (fun other -> Complex.Abs(other - value))
        expectBelow tolerance (Complex.Abs(nearest - value) / max 1.0 value.Magnitude) $"eigenvalue {value}"
        unmatched.Remove nearest |> ignore

    Expect.isEmpty unmatched "eigenvalues left over"
