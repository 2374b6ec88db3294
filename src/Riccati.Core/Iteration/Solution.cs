namespace Riccati;

/// <summary>A certified answer, and how it was reached.</summary>
public abstract class Solution
{
    internal Solution(SolveContext context, Certificate certificate)
    {
        (Method, History, Refinements, Warnings) = (context.Method, context.History, context.Refinements, context.Warnings);
        (Certificate, Elapsed) = (certificate, context.Elapsed);
        if (context.History.Count == 0)
        {
            History = [certificate.Residual];
        }
    }

    /// <summary>The method that produced the answer: the one asked for, or the one that auto chose.</summary>
    public string Method { get; }

    /// <summary>The steps that the method took; 0 for a direct method.</summary>
    public int Iterations => History.Count - 1;

    /// <summary>The method's error measure at its start and after each step.</summary>
    public IReadOnlyList<double> History { get; }

    /// <summary>The corrections in extended precision that followed the method.</summary>
    public int Refinements { get; }

    /// <summary>What the user should know although the answer is certified.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>What was checked.</summary>
    public Certificate Certificate { get; }

    /// <summary>The time spent solving and certifying.</summary>
    public TimeSpan Elapsed { get; }

    /// <inheritdoc/>
    public override string ToString() =>
        string.Join("; ", Warnings.Select(warning => $"warning: {warning}").Prepend($"solved by {Method} in {Iterations} steps; {Certificate}"));
}

/// <summary>The solution of an equation in one matrix.</summary>
public class MatrixSolution : Solution
{
    internal MatrixSolution(SolveContext context, Certificate certificate, Mat X)
        : base(context, certificate) => this.X = X.ToMatrix();

    /// <summary>The solution. It is exactly symmetric if the equation is.</summary>
    public Matrix<double> X { get; }
}
