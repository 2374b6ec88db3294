// Build the library once, then run this script:
//   dotnet publish src/Riccati.Plots -o artifacts/lib
//   dotnet fsi examples/newton.fsx
#I "../artifacts/lib"
#r "MathNet.Numerics.dll"
#r "Riccati.Core.dll"
#r "Riccati.FSharp.dll"

open Riccati.FSharp
open Riccati.FSharp.Matrices

// A regulator for a plant whose stiffness fluctuates: the Riccati equation gains the term N'XN.
let A = known "A" (matrix [ [ 0; 1 ]; [ -1; -0.5 ] ])
let B = known "B" (matrix [ [ 0 ]; [ 1 ] ])
let N = known "N" (matrix [ [ 0; 0 ]; [ 0.4; 0 ] ])
let X = unknown "X" |> symmetric
let equation = A.T * X + X * A + N.T * X * N - X * B * B.T * X + eye 2

printfn $"{Derive.newton [ equation ]}\n"
printfn $"{Derive.newton [ equation ] |> Latex.render}\n"

let outcome =
    Newton.steps [ equation ] [ (X, DenseMatrix.identity 2) ] |> Iterate.untilResidual 1e-14 |> Iterate.run

let solution = outcome |> Iterate.toResult |> Solve.orRaise

printfn $"""residuals: {outcome.History |> List.map (sprintf "%.0e") |> String.concat " "}"""
printfn $"gain: {solution[B.T * X]}"
printfn $"gradient of the cost in N: {Sensitivity.gradient [ equation ] solution (trace X) [ N ] |> List.head}"
