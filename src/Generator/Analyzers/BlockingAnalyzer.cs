using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;
using Microsoft.CodeAnalysis.Text;

namespace Phased.Generator;

/// <summary>Reports synchronous calls that do not suit asynchronous code: a <c>Fire</c> that blocks, and a scope bound to its thread.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class BlockingAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
        ImmutableArray.Create(Rules.FireBlocksAsync, Rules.FireBlocks, Rules.ScopeWithoutAsyncFlow);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var awaited = new Lazy<ILookup<ISymbol?, IMethodSymbol>>(() => AwaitedObservers(context.Compilation));
        context.RegisterOperationAction(call => CheckFire(call, awaited), OperationKind.Invocation);
        context.RegisterOperationAction(CheckScope, OperationKind.ObjectCreation);
    }

    /// <summary>The inline observers that return a task, by their event types.</summary>
    private static ILookup<ISymbol?, IMethodSymbol> AwaitedObservers(Compilation compilation) =>
        compilation.VisibleObservers()
            .Where(observer => observer.Returns() is ReturnKind.Task or ReturnKind.ValueTask && !observer.Options().IsBackground)
            .ToLookup(observer => (ISymbol?)observer.EventParameter().Type, SymbolEqualityComparer.Default);

    private static void CheckFire(OperationAnalysisContext context, Lazy<ILookup<ISymbol?, IMethodSymbol>> awaited)
    {
        if (context.Operation is not IInvocationOperation { TargetMethod.Name: "Fire", Arguments.Length: 1 } call
            || !call.TargetMethod.ContainingType.Is(KnownNames.Event))
        {
            return;
        }

        var payload = call.Arguments[0].Value is IConversionOperation { IsImplicit: true, Operand.Type: { } own } conversion
            && conversion.GetConversion() is { IsReference: true } or { IsBoxing: true }
            ? own
            : call.TargetMethod.Parameters[0].Type;
        if (payload.Supertypes().SelectMany(type => awaited.Value[type]).OrderByDescending(AlwaysBlocks).FirstOrDefault() is { } observer)
        {
            var rule = AlwaysBlocks(observer) && CanAwait(call, context.ContainingSymbol) ? Rules.FireBlocksAsync : Rules.FireBlocks;
            context.ReportDiagnostic(Diagnostic.Create(rule, call.Syntax.GetLocation(), observer.Shown()));
        }
    }

    // Any other observer may not match the qualifiers, or may be left to the commit.
    private static bool AlwaysBlocks(IMethodSymbol observer) =>
        observer.Options() is { Phase: ObserverOptions.InProgress, IfExists: false }
        && observer.EventParameter().GetAttributes().Where(QualifierModel.IsQualifier).All(a => a.AttributeClass.Is(Marks.Any));

    private static bool CanAwait(IOperation operation, ISymbol member) => operation.Parent switch
    {
        null => member is IMethodSymbol { IsAsync: true },
        ILockOperation => false,
        IAnonymousFunctionOperation lambda => lambda.Symbol.IsAsync,
        ILocalFunctionOperation local => local.Symbol.IsAsync,
        var parent => CanAwait(parent, member),
    };

    private static void CheckScope(OperationAnalysisContext context)
    {
        var creation = (IObjectCreationOperation)context.Operation;
        if (!creation.Type.Is("System.Transactions.TransactionScope")
            || creation.Constructor?.Parameters.Any(p => p.Type.Is("System.Transactions.TransactionScopeAsyncFlowOption")) != false)
        {
            return;
        }

        // A scope that ends before the next await is sound, even in an async method.
        var lifetime = creation.Parent;
        while (lifetime is not (null or IUsingOperation or IBlockOperation))
        {
            lifetime = lifetime.Parent;
        }

        if (lifetime is not null && AwaitsIn(lifetime, TextSpan.FromBounds(creation.Syntax.Span.End, EndOf(creation, lifetime))))
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.ScopeWithoutAsyncFlow, creation.Syntax.GetLocation()));
        }
    }

    /// <summary>Where the scope's variable is last disposed by hand, or else the end of its block.</summary>
    private static int EndOf(IObjectCreationOperation creation, IOperation lifetime)
    {
        var variable = (creation.Parent is IConversionOperation conversion ? conversion : (IOperation)creation).Parent switch
        {
            IVariableInitializerOperation { Parent: IVariableDeclaratorOperation declarator } => declarator.Symbol,
            ISimpleAssignmentOperation { Target: ILocalReferenceOperation target } => target.Local,
            _ => null,
        };
        var disposal = lifetime.Descendants().LastOrDefault(operation =>
            operation is IInvocationOperation { TargetMethod.Name: "Dispose", Instance: ILocalReferenceOperation disposed }
            && SymbolEqualityComparer.Default.Equals(disposed.Local, variable)
            && operation.Syntax.SpanStart >= creation.Syntax.Span.End);
        return (disposal ?? lifetime).Syntax.Span.End;
    }

    private static bool AwaitsIn(IOperation operation, TextSpan span) => operation switch
    {
        IAnonymousFunctionOperation or ILocalFunctionOperation => false,
        IAwaitOperation or IForEachLoopOperation { IsAsynchronous: true }
            or IUsingOperation { IsAsynchronous: true } or IUsingDeclarationOperation { IsAsynchronous: true }
            when span.Contains(operation.Syntax.SpanStart) => true,
        _ => operation.ChildOperations.Any(child => AwaitsIn(child, span)),
    };
}
