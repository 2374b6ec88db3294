/// The properties that tell the wanted root from the others.
module internal Riccati.FSharp.Condition

open Riccati
open Riccati.Dense
open Riccati.Iteration
open Riccati.Linear
open Riccati.Systems

/// Each test returns its evidence, or breaks down with what it found.
let private stableIn (time: Time) (subject: string) (matrix: Mat) =
    let poles = PoleLocations(time, Schur.Balanced matrix)

    if poles.IsStable then
        Check("stable", fun () -> $"the least stable eigenvalue of {subject} is {poles.Worst}")
    else
        breakdown $"{subject} is not stable: it has the eigenvalue {poles.Worst}"

let stable = stableIn Time.Continuous

let private definiteness (property: string) (holds: Mat -> bool) (subject: string) (matrix: Mat) =
    if Input.IsSymmetric matrix && holds (matrix.Copy().Symmetrize()) then
        Check(property, fun () -> $"{subject} is symmetric and positive {property}")
    else
        breakdown $"{subject} is not symmetric and positive {property}"

let semidefinite = definiteness "semidefinite" Input.IsSemidefinite

let byName: (string * (string -> Mat -> Check)) list =
    [ "stable", stable
      "discrete_stable", stableIn Time.Discrete
      "semidefinite", semidefinite
      "definite", definiteness "definite" (fun matrix -> Cholesky.Exceeds(matrix, 0.0)) ]
