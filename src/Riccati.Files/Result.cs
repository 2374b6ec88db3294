using Riccati.Files.Text;

namespace Riccati.Files;

/// <summary>The outcome of solving a problem file, for any kind of equation.</summary>
public sealed record Result
{
    private Result()
    {
    }

    /// <summary>How the solve ended.</summary>
    public SolveStatus Status { get; private init; }

    /// <summary>The cause of a failure, or null.</summary>
    public string? Message { get; private init; }

    /// <summary>What to know before trusting the answer: the solution's warnings, and the variables of a model file that were not used.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>The kind of equation, or null if the file did not get that far.</summary>
    public string? Equation { get; internal init; }

    /// <summary>The method asked for, or the one that auto chose.</summary>
    public string? Method { get; internal init; }

    /// <summary>The method's error measure at its start and after each step.</summary>
    public IReadOnlyList<double> History { get; private init; } = [];

    /// <summary>The time spent solving and certifying, without file work.</summary>
    public TimeSpan Elapsed { get; private init; }

    /// <summary>The typed answer with its certificate and warnings, or null.</summary>
    public Solution? Solution { get; private init; }

    /// <summary>The answer by the names of the result file: matrices, numbers, poles, and lists of those.</summary>
    public IReadOnlyDictionary<string, object> Values { get; private init; } = new Dictionary<string, object>();

    /// <summary>Writes the JSON object that <c>riccati solve --json</c> prints. A factor Z of over six million entries is left out, with a warning.</summary>
    public void WriteJson(Stream stream) => ResultJson.Write(this, stream, largest: 6_000_000);

    /// <summary>
    /// Saves that object, whole, as .json; the answer's variables as .mat or .npz; or one matrix, as in "gain.csv#K", in any format of
    /// <see cref="MatrixFile"/>. A failure leaves an existing file whole.
    /// </summary>
    /// <exception cref="SolveException">The file cannot be written.</exception>
    public void Save(string path) => ResultFile.Save(this, path);

    internal static Result Invalid(string message) => new() { Status = SolveStatus.InvalidInput, Message = message };

    internal static Result Of<TSolution>(Attempt<TSolution> attempt, Action<TSolution, Outputs> describe)
        where TSolution : Solution
    {
        var outputs = new Outputs();
        if (attempt.IsSolved)
        {
            describe(attempt.Solution, outputs);
        }

        return new()
        {
            Status = attempt.Status,
            Message = attempt.Message,
            Warnings = attempt.Solution?.Warnings ?? [],
            Method = attempt.Method,
            History = attempt.History,
            Elapsed = attempt.Elapsed,
            Solution = attempt.Solution,
            Values = outputs.Values,
        };
    }
}

/// <summary>Collects the named parts of an answer, in the order in which they are shown.</summary>
internal sealed class Outputs
{
    public OrderedDictionary<string, object> Values { get; } = [];

    public Outputs Add(string name, object? value)
    {
        if (value is not null)
        {
            Values.Add(name, value);
        }

        return this;
    }

    /// <summary>X, with its trace and norm if it is square.</summary>
    public Outputs AddX(Matrix<double> X) => Add("X", X).AddSizes(X);

    /// <summary>A dense X, or the factors of a low-rank one and X itself if it is small.</summary>
    public Outputs AddX(MatrixSolution solution) =>
        !solution.IsLowRank ? AddX(solution.X).Add("Z", solution.Z)
        : Add("X", solution is { Order: <= 200, D: not null } ? solution.X : null).Add("trace", solution.Trace).Add("normF", solution.NormF).Add("Z", solution.Z).Add("D", solution.D);

    public Outputs AddSizes(Matrix<double> X) => X.RowCount == X.ColumnCount ? Add("trace", X.Trace()).Add("normF", Dense.Mat.CopyOf(X).Norm()) : this;
}
