using Riccati.Linear;

namespace Riccati;

/// <summary>The methods for <see cref="Sylvester"/>.</summary>
public enum SylvesterMethod
{
    /// <summary>Bartels-Stewart.</summary>
    Auto,

    /// <summary>Back substitution on the real Schur forms of A and B (Bartels and Stewart, 1972).</summary>
    BartelsStewart,
}

/// <summary>The Sylvester equation A X + X B = C. Its solution is unique unless A and -B share an eigenvalue.</summary>
/// <example><code>var X = new Sylvester(A, B, C).Solve().X;</code></example>
public sealed class Sylvester(Matrix<double> A, Matrix<double> B, Matrix<double> C) : Equation<SylvesterMethod, MatrixSolution>
{
    /// <summary>The left coefficient, m x m.</summary>
    public Matrix<double> A { get; } = A;

    /// <summary>The right coefficient, n x n.</summary>
    public Matrix<double> B { get; } = B;

    /// <summary>The right-hand side, m x n.</summary>
    public Matrix<double> C { get; } = C;

    internal override MatrixSolution Run(SylvesterMethod method, SolveContext context)
    {
        var (a, b) = (Input.Square(nameof(A), A), Input.Square(nameof(B), B));
        var c = Input.Matrix(nameof(C), C, a.Rows, b.Rows);
        return context.FirstCertified([SylvesterMethod.BartelsStewart], Names.Of, _ =>
        {
            var (X, certificate) = BartelsStewart.Solve(
                new DenseEquation(a, b, c),
                -c,
                SylvesterOperator.Sylvester(a, b),
                (shared, _) => $"A and -B share the eigenvalue {Show.Eigenvalue(shared, 1e-12 * a.Norm())}",
                context);
            return new MatrixSolution(context, certificate, X);
        });
    }

    private sealed class DenseEquation(Mat A, Mat B, Mat C) : MatrixEquation
    {
        public override bool IsSymmetric => false;

        public override Evaluation Evaluate<T>(T X)
        {
            T AX = (T)A * X, XB = X * (T)B;
            return new(X.Rounded, (AX + XB - (T)C).Rounded, AX.Rounded.Norm() + XB.Rounded.Norm() + C.Norm());
        }

        public override SylvesterOperator Derivative(Evaluation at) => SylvesterOperator.Sylvester(A, B);

        public override IEnumerable<Perturbation> Perturbations(Evaluation at) =>
            [new(A.Norm(), null, at.X), new(B.Norm(), at.X, null), new(C.Norm(), null, null)];
    }
}
