namespace Riccati.FSharp

open MathNet.Numerics.LinearAlgebra

/// The linear algebra that a combinator needs of a state type.
[<NoComparison; NoEquality>]
type Space<'State> =
    {
        /// Combine a x b y is a x + b y.
        Combine: float -> 'State -> float -> 'State -> 'State
        Dot: 'State -> 'State -> float
    }

    member space.Norm(x: 'State) : float = sqrt (space.Dot x x)

[<RequireQualifiedAccess>]
module Space =
    let scalar: Space<float> = { Combine = (fun a x b y -> a * x + b * y); Dot = (*) }

    let matrix: Space<Matrix<float>> =
        { Combine = fun a x b y -> a * x + b * y
          Dot = fun x y -> x.PointwiseMultiply(y).RowSums().Sum() }

    /// Lists of one length.
    let list (element: Space<'State>) : Space<'State list> =
        { Combine = fun a xs b ys -> List.map2 (fun x y -> element.Combine a x b y) xs ys
          Dot = fun xs ys -> List.map2 element.Dot xs ys |> List.sum }

    /// Values of the same symbols, in the same order.
    let values: Space<Values> =
        { Combine =
            fun a x b y ->
                Values(
                    List.map2
                        (fun (symbol, first: Riccati.Dense.Mat) (_, second) -> symbol, first.Copy().Scale(a).Add(b, second))
                        x.Entries
                        y.Entries
                )
          Dot =
            fun x y ->
                List.map2 (fun (_, first: Riccati.Dense.Mat) (_, second) -> first.Dot second) x.Entries y.Entries |> List.sum }
