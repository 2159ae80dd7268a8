using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator.Injection;

/// <summary>
/// Warns where a call of a bean's method skips its interceptors. Calls of virtual methods never do, since a generated subclass has
/// those.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class SelfCallAnalyzer : DiagnosticAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.SelfCall);

    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterCompilationStartAction(start =>
        {
            var skipped = new Lazy<ILookup<ISymbol, (BeanSymbol Bean, WrappedMethod Method)>>(() => FindSkippable(start.Compilation));
            start.RegisterOperationAction(operation => Check(operation, skipped), OperationKind.Invocation, OperationKind.MethodReference);
        });
    }

    /// <summary>
    /// The intercepted methods that the subclass does not override, by each declaration through which they can be called.
    /// </summary>
    private static ILookup<ISymbol, (BeanSymbol, WrappedMethod)> FindSkippable(Compilation compilation) => (
        from type in compilation.Assembly.GlobalNamespace.AllTypes()
        where type.IsBean()
        let bean = new BeanSymbol(type, compilation)
        from method in bean.Methods
        where method is { IsOverridden: false, Bindings.Count: > 0, IsReachable: true }
        from declaration in method.Symbol.SelfAndOverridden().Concat(method.Routes)
        select (Declaration: declaration.OriginalDefinition, Found: (bean, method)))
            .ToLookup(pair => pair.Declaration, pair => pair.Found, (IEqualityComparer<ISymbol>)SymbolEqualityComparer.Default);

    private static void Check(OperationAnalysisContext context, Lazy<ILookup<ISymbol, (BeanSymbol Bean, WrappedMethod Method)>> skipped)
    {
        var (target, instance) = context.Operation is IInvocationOperation call
            ? (call.TargetMethod, call.Instance)
            : (((IMethodReferenceOperation)context.Operation).Method, ((IMethodReferenceOperation)context.Operation).Instance);
        while (instance is IConversionOperation conversion)
        {
            instance = conversion.Operand;
        }

        // An override that calls its base has been through the interceptors already.
        var caller = context.ContainingSymbol;
        if (instance is not IInstanceReferenceOperation { ReferenceKind: InstanceReferenceKind.ContainingTypeInstance }
            || (caller.IsOverride && caller.Root().IsSame(target.Root()) && !caller.IsSame(target)))
        {
            return;
        }

        var (_, method) = skipped.Value[target.OriginalDefinition]
            .FirstOrDefault(found => RunsOn(found.Bean, caller, found.Method));
        if (method is not null)
        {
            context.ReportDiagnostic(Diagnostic.Create(
                Rules.SelfCall, context.Operation.Syntax.GetLocation(), method.Symbol.Shown(), Annotations.Names(method.Bindings)));
        }
    }

    // The default body of an interface's member is not the bean's to change. It counts only if it lacks a binding of what it calls.
    private static bool RunsOn(BeanSymbol bean, ISymbol caller, WrappedMethod called) =>
        caller.ContainingType?.TypeKind == TypeKind.Interface
            ? Members.Contract(bean.Class.AllInterfaces).Any(member =>
                bean.Class.FindImplementationForInterfaceMember(member)?.OriginalDefinition.IsSame(caller) == true)
                && called.Bindings.Except(bean.Methods
                    .Where(method => method.Symbol.OriginalDefinition.IsSame(caller))
                    .SelectMany(method => method.Bindings)).Any()
            : bean.Class.SelfAndBases().Any(type => type.OriginalDefinition.IsSame(caller.ContainingType));
}
