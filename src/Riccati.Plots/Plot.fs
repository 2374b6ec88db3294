namespace Riccati.Plots

open System
open System.Numerics
open Plotly.NET
open Plotly.NET.LayoutObjects
open Riccati
open Riccati.FSharp

/// An axis and its title.
[<RequireQualifiedAccess>]
type Axis =
    | Linear of title: string
    | Log of title: string

/// Plotly.NET charts of named series. Restyle them with its Chart functions.
[<RequireQualifiedAccess>]
module Plot =
    // These colours stay apart for readers who confuse red and green.
    let private palette = [ "#0072B2"; "#D55E00"; "#009E73"; "#CC79A7"; "#E69F00"; "#56B4E9"; "#555555" ]
    let private mostMarkers = 80

    let private axisOf (axis: Axis) (values: float list) =
        let title, scale =
            match axis with
            | Axis.Linear title -> title, StyleParam.AxisType.Linear
            | Axis.Log title -> title, StyleParam.AxisType.Log

        let span = if values.IsEmpty then 0.0 else List.max values - List.min values
        let countsFew = axis.IsLinear && span <= 10.0 && List.forall Double.IsInteger values

        LinearAxis.init (
            Title = Title.init title,
            AxisType = scale,
            ExponentFormat = StyleParam.ExponentFormat.Power,
            GridColor = Color.fromHex "#e9ecf1",
            LineColor = Color.fromHex "#8892a0",
            ShowLine = true,
            ZeroLine = false,
            AutoMargin = StyleParam.TickAutoMargin.All,
            ?DTick = (if countsFew then Some(1 :> IConvertible) else None)
        )

    let private frame (x: LinearAxis) (y: LinearAxis) (traces: GenericChart list) =
        (if traces.IsEmpty then Chart.Invisible() else Chart.combine traces)
        |> Chart.withTemplate (Template.init (Layout()))
        |> Chart.withXAxis x
        |> Chart.withYAxis y
        |> Chart.withLayoutStyle (Colorway = Color.fromColors (List.map Color.fromHex palette), Height = 340)
        |> GenericChart.mapLayout (fun layout ->
            layout.RemoveProperty "width" |> ignore
            layout)
        |> Chart.withLegendStyle (
            Orientation = StyleParam.Orientation.Horizontal,
            Y = 1.02,
            YAnchor = StyleParam.YAnchorPosition.Bottom
        )
        |> Chart.withLayoutStyle (ModeBar = ModeBar.init (Orientation = StyleParam.Orientation.Vertical))
        |> Chart.withMarginSize (Left = 60, Right = 36, Top = 30, Bottom = 50)
        |> Chart.withConfigStyle (Responsive = true, Displaylogo = false)

    /// Lines through points. Those that an axis cannot show, such as zero on a logarithmic one, are left out.
    let curves (x: Axis) (y: Axis) (series: (string * #seq<float * float>) seq) : GenericChart =
        let fits (axis: Axis) (value: float) = Double.IsFinite value && (axis.IsLinear || value > 0.0)

        let shown =
            [ for name, points in series -> name, points |> Seq.filter (fun (u, v) -> fits x u && fits y v) |> List.ofSeq ]

        let xs, ys = shown |> List.collect snd |> List.unzip

        [ for name, points in shown ->
              Chart.Line(points, Name = name, ShowMarkers = (points.Length <= mostMarkers), ShowLegend = true) ]
        |> frame (axisOf x xs) (axisOf y ys)

    let private numbered (first: int) (series: (string * #seq<float>) seq) =
        [ for name, values in series -> name, values |> Seq.mapi (fun k value -> float (first + k), value) ]

    /// Histories of solutions or outcomes, against the step.
    let convergence (histories: (string * #seq<float>) seq) : GenericChart =
        curves (Axis.Linear "step") (Axis.Log "error") (numbered 0 histories)

    /// The decay of singular values, or of Hankel singular values.
    let singularValues (series: (string * #seq<float>) seq) : GenericChart =
        curves
            (Axis.Linear "index")
            (Axis.Log "singular value")
            (numbered 1 [ for name, values in series -> name, Seq.sortDescending values ])

    let private poleMap (isDiscrete: bool) (series: (string * #seq<Complex>) seq) =
        let all =
            [ for _, poles in series do
                  yield! poles ]

        let reach = all |> List.fold (fun most pole -> max most (abs pole.Imaginary)) 0.0

        let boundary =
            if isDiscrete then
                [ for degrees in 0.0..3.0..360.0 -> Double.CosPi(degrees / 180.0), Double.SinPi(degrees / 180.0) ]
            else
                [ for side in [ -1.15; 1.15 ] -> 0.0, side * (if reach > 0.0 then reach else 1.0) ]

        let symbols =
            [ StyleParam.MarkerSymbol.X
              StyleParam.MarkerSymbol.Modified(StyleParam.MarkerSymbol.Circle, StyleParam.SymbolStyle.Open) ]

        let vertical = axisOf (Axis.Linear "imaginary part") [ 0.5 ]

        [ for k, (name, poles) in Seq.indexed series do
              Chart.Point([ for pole in poles -> pole.Real, pole.Imaginary ], Name = name, MarkerSymbol = symbols[k % 2])
              |> Chart.withMarkerStyle (Size = 9)
          Chart.Line(
              boundary,
              Name = "stability boundary",
              LineColor = Color.fromHex "#8892a0",
              LineDash = StyleParam.DrawingStyle.Dot
          ) ]
        |> frame
            (axisOf (Axis.Linear "real part") [ 0.5 ])
            (if isDiscrete then vertical |> LinearAxis.style (ScaleAnchor = StyleParam.ScaleAnchor.X 1) else vertical)

    /// Poles in continuous time, with the imaginary axis.
    let poles (series: (string * #seq<Complex>) seq) : GenericChart = poleMap false series

    /// Poles in discrete time, with the unit circle.
    let discretePoles (series: (string * #seq<Complex>) seq) : GenericChart = poleMap true series

    /// Runs a continuation, and shows named measures of its solutions at the parameters that it chose, as far as it gets.
    let homotopy (measures: (string * ('State -> float)) seq) (path: Iteration<PathPoint<'State>>) : GenericChart =
        let points = ResizeArray()
        path |> Iterate.watch (fun point _ -> points.Add point) |> Iterate.run |> ignore

        [ for name, measure in measures -> name, [ for point in points -> point.Parameter, measure point.Point ] ]
        |> curves (Axis.Linear "homotopy parameter") (Axis.Linear "")

    /// What robustness costs: the LQG cost and its bound, against the H-infinity norm attained.
    let tradeOff (designs: TradeOffPoint seq) : GenericChart =
        [ "bound on the cost", [ for design in designs -> design.HinfNorm, design.CostBound ]
          "cost", [ for design in designs -> design.HinfNorm, design.Cost ] ]
        |> curves (Axis.Linear "H-infinity norm") (Axis.Linear "LQG cost")

    /// The largest singular value of each system between two frequencies, in radians per unit of time. Resonances are not missed.
    let frequencyResponse (lowest: float) (highest: float) (systems: (string * StateSpace) seq) : GenericChart =
        if not (0.0 < lowest && lowest < highest && Double.IsFinite highest) then
            invalid "the frequencies must be positive and finite, the lowest first"

        let response (system: StateSpace) =
            let resonance (pole: Complex) =
                if system.SampleTime.HasValue then pole.Phase / system.SampleTime.Value else pole.Imaginary

            [ for k in 0..300 -> lowest * (highest / lowest) ** (float k / 300.0) ]
            @ [ for pole in system.Poles() do
                    if lowest < resonance pole && resonance pole < highest then
                        resonance pole ]
            |> List.sort
            |> List.map (fun frequency ->
                let gain = Solve.attempt (fun () -> system.FrequencyResponse frequency) |> Result.toOption

                frequency,
                gain
                |> Option.filter (fun g -> Seq.forall Complex.IsFinite (g.Enumerate()))
                |> Option.fold (fun _ g -> g.L2Norm()) nan)

        curves (Axis.Log "frequency") (Axis.Log "gain") [ for name, system in systems -> name, response system ]
