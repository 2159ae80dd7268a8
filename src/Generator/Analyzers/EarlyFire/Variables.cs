using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Follows values back through variables.</summary>
internal static class Variables
{
    /// <summary>
    /// Takes off what leaves a value the same: conversions, <c>await</c>, <c>ConfigureAwait</c>, <c>?.</c> and <c>??
    /// throw</c>.
    /// </summary>
    public static IOperation Unwrap(IOperation value) => value switch
    {
        IConversionOperation { OperatorMethod: null } conversion => Unwrap(conversion.Operand),
        IAwaitOperation awaited => Unwrap(awaited.Operation),
        IInvocationOperation { TargetMethod.Name: "ConfigureAwait", Instance: { } task } => Unwrap(task),
        ICoalesceOperation coalesce when Unwrap(coalesce.WhenNull) is IThrowOperation => Unwrap(coalesce.Value),
        IConditionalAccessInstanceOperation => Unwrap(value.Ancestors().OfType<IConditionalAccessOperation>()
            .First(access => access.WhenNotNull.Contains(value)).Operation),
        _ => value,
    };

    /// <summary>
    /// The expression that gave a value, through any locals that are assigned only where they are declared. The variable of
    /// a <c>foreach</c> leads to its collection.
    /// </summary>
    public static IOperation Origin(IOperation value)
    {
        value = Unwrap(value);

        // In code that does not compile, a local can be its own initializer.
        return value is ILocalReferenceOperation local
            && OnlyValueOf(local) is { } given
            && given.Syntax.Span.End <= value.Syntax.SpanStart
            ? Origin(given)
            : value;
    }

    /// <summary>Whether two expressions surely stand for one object.</summary>
    public static bool AreSame(IOperation first, IOperation second) => (Origin(first), Origin(second)) switch
    {
        var (a, b) when a == b => true,
        (IInstanceReferenceOperation, IInstanceReferenceOperation) => true,
        (ILocalReferenceOperation a, ILocalReferenceOperation b) => Equal(a.Local, b.Local),
        (IParameterReferenceOperation a, IParameterReferenceOperation b) => Equal(a.Parameter, b.Parameter),
        (IMemberReferenceOperation a, IMemberReferenceOperation b) =>
            Equal(a.Member, b.Member) && (a.Instance is null || AreSame(a.Instance, b.Instance!)),
        _ => false,
    };

    public static IEnumerable<ILocalReferenceOperation> UsesOf(ILocalSymbol local, IOperation anywhere) =>
        anywhere.Root().Descendants().OfType<ILocalReferenceOperation>().Where(use => Equal(use.Local, local));

    /// <summary>
    /// Whether the type that declares a field, property or parameter assigns it an expression that calls one of these
    /// methods.
    /// </summary>
    public static bool MayComeFrom(ISymbol variable, params string[] methods) =>
        (variable.ContainingType?.DeclaringSyntaxReferences ?? [])
            .SelectMany(declaration => declaration.GetSyntax().DescendantNodes().OfType<IdentifierNameSyntax>())
            .Where(name => methods.Contains(name.Identifier.ValueText))
            .SelectMany(name => name.Ancestors())
            .Any(ancestor => Assigns(ancestor, variable.Name));

    private static bool Assigns(SyntaxNode node, string name) => node switch
    {
        VariableDeclaratorSyntax declarator => declarator.Identifier.ValueText == name,
        PropertyDeclarationSyntax property => property.Identifier.ValueText == name,
        AssignmentExpressionSyntax assignment => assignment.Left.DescendantTokens().Any(token => token.ValueText == name),
        _ => false,
    };

    private static IOperation? OnlyValueOf(ILocalReferenceOperation reference)
    {
        if (UsesOf(reference.Local, reference).Any(IsWritten))
        {
            return null;
        }

        return reference.Root()
            .Descendants()
            .Select(operation => ValueGivenBy(operation, reference.Local))
            .FirstOrDefault(value => value is not null);
    }

    private static IOperation? ValueGivenBy(IOperation operation, ILocalSymbol local) => operation switch
    {
        IVariableDeclaratorOperation { Parent: IForEachLoopOperation loop } declarator when Equal(declarator.Symbol, local) =>
            loop.Collection,
        IVariableDeclaratorOperation declarator when Equal(declarator.Symbol, local) => declarator.Initializer?.Value,
        IIsPatternOperation test when Equal(DeclaredBy(test.Pattern), local) => test.Value,
        _ => null,
    };

    private static ISymbol? DeclaredBy(IPatternOperation pattern) => pattern switch
    {
        INegatedPatternOperation negated => DeclaredBy(negated.Pattern),
        IRecursivePatternOperation recursive => recursive.DeclaredSymbol,
        IDeclarationPatternOperation declaration => declaration.DeclaredSymbol,
        _ => null,
    };

    private static bool IsWritten(IOperation use) => use.Parent switch
    {
        IAssignmentOperation assignment => assignment.Target == use,
        IArgumentOperation argument => argument.Parameter?.RefKind is RefKind.Ref or RefKind.Out,
        ITupleOperation tuple => IsWritten(tuple),
        _ => false,
    };

    private static bool Equal(ISymbol? first, ISymbol second) => SymbolEqualityComparer.Default.Equals(first, second);
}
