namespace Riccati.Files.Kinds;

/// <summary>The user's own equations. Their keys stand beside "data", which may hold any names.</summary>
internal static class CustomKind
{
    public static Kind Create() => Kind.OfWholeFile(
        "custom",
        "your own equations, in MATLAB's syntax",
        [
            new("equations", "texts of the form \"left = right\""),
            new("unknowns", "for each name its \"start\", a matrix or an expression, and optionally \"symmetric\": true"),
            new("let", "named subexpressions; optional"),
            new("homotopy", "the name of a scalar to move from 0 to 1; optional"),
            new("conditions", "stable(...), discrete_stable(...), semidefinite(...) or definite(...) for the certificate; optional"),
        ],
        [
            (CustomMethod.Auto, "continuation if there is a homotopy; otherwise newton, then continuation"),
            (CustomMethod.Newton, "Newton's method with a line search, derived from the equations"),
            (CustomMethod.Continuation, "predictor-corrector along the homotopy, or along Newton's homotopy from the start"),
        ],
        Read,
        (solution, outputs) =>
        {
            foreach (string name in solution.Names)
            {
                outputs.Add(name, solution[name]);
            }

            if (solution.Names.Contains("X") && !solution.Names.Intersect(["trace", "normF"]).Any())
            {
                outputs.AddSizes(solution["X"]);
            }
        });

    private static CustomEquation Read(Section file)
    {
        var equation = new CustomEquation([.. file.Texts("equations")]);
        var (data, definitions, unknowns) = (file.OptionalChild("data"), file.OptionalChild("let"), file.Child("unknowns"));
        equation = data.Keys.Aggregate(equation, (built, name) => data.IsNumber(name) ? built.Known(name, data.Number(name)) : built.Known(name, data.Matrix(name)));
        equation = definitions.Keys.Aggregate(equation, (built, name) => built.Let(name, definitions.Text(name)));
        foreach (string name in unknowns.Keys)
        {
            var unknown = unknowns.Child(name);
            unknown.AllowOnly(["start", "symmetric"]);
            bool isSymmetric = unknown.Flag("symmetric");
            equation = unknown.IsText("start") && !MatrixFile.IsPath(unknown.Text("start"))
                ? equation.Unknown(name, unknown.Text("start"), isSymmetric)
                : equation.Unknown(name, unknown.Matrix("start"), isSymmetric);
        }

        equation = file.Has("homotopy") ? equation.Homotopy(file.Text("homotopy")) : equation;
        return file.Has("conditions") ? file.Texts("conditions").Aggregate(equation, (built, condition) => built.Require(condition)) : equation;
    }
}
