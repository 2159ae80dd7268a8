using System.Collections.Concurrent;
using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>
/// Reports <c>EventMetadata</c> that a container would have to supply. An observer may well hand its metadata to a method or a
/// constructor, so a parameter of that type is a fault only where something shows that it is injected.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class MetadataAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.Metadata);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var takers = new ConcurrentBag<IMethodSymbol>();
        var called = new ConcurrentDictionary<ISymbol, bool>(SymbolEqualityComparer.Default);
        var activated = new ConcurrentDictionary<ISymbol, bool>(SymbolEqualityComparer.Default);
        var registered = new ConcurrentDictionary<ISymbol, bool>(SymbolEqualityComparer.Default);
        context.RegisterSymbolAction(
            symbol =>
            {
                if (symbol.Symbol is IMethodSymbol method && Metadata(method).Any() && !method.IsObserver())
                {
                    takers.Add(method);
                }
            },
            SymbolKind.Method);
        context.RegisterOperationAction(Note, OperationKind.Invocation, OperationKind.ObjectCreation);
        context.RegisterCompilationEndAction(end =>
        {
            foreach (var parameter in takers.SelectMany(method => Metadata(method).Where(p => IsInjected(method, p, end.Compilation))))
            {
                end.ReportDiagnostic(Diagnostic.Create(Rules.Metadata, parameter.Place(), parameter.Name));
            }
        });

        void Note(OperationAnalysisContext operation)
        {
            var method = (operation.Operation as IInvocationOperation)?.TargetMethod
                ?? (operation.Operation as IObjectCreationOperation)?.Constructor;
            if (method is { MethodKind: MethodKind.Constructor } && Metadata(method).Any())
            {
                called[method.OriginalDefinition] = true;
            }
            else if ((operation.Operation as IInvocationOperation)?.BuiltByContainer() is { } built)
            {
                registered[built] = true;
            }
            else if (method is { IsGenericMethod: true, ContainingType.Name: "ServiceProviderServiceExtensions" }
                && method.TypeArguments[0].Is(KnownNames.EventMetadata))
            {
                operation.ReportDiagnostic(Diagnostic.Create(Rules.Metadata, operation.Operation.Syntax.GetLocation(), "EventMetadata"));
            }
            else if (method is { ContainingType.Name: "ActivatorUtilities" or "Activator" })
            {
                // The caller passes arguments of its own, which may be the metadata.
                var named = operation.Operation.Descendants().OfType<ITypeOfOperation>().Select(typeOf => typeOf.TypeOperand);
                foreach (var type in method.TypeArguments.Concat(named))
                {
                    activated[type.OriginalDefinition] = true;
                }
            }
        }

        bool IsInjected(IMethodSymbol method, IParameterSymbol parameter, Compilation compilation)
        {
            if (method.MethodKind != MethodKind.Constructor)
            {
                return method.IsProducerOrDisposer() || parameter.HasAttribute("Microsoft.AspNetCore.Mvc.FromServicesAttribute");
            }

            var type = method.ContainingType;
            return type is { IsAbstract: false, IsValueType: false }
                && !called.ContainsKey(method)
                && !activated.ContainsKey(type)
                && !type.InstanceConstructors.Any(other => other.DeclaredAccessibility == Accessibility.Public && !Metadata(other).Any())
                && (registered.ContainsKey(type)
                    || type.IsDeclaredBean()
                    || type.HasInstanceObservers(compilation)
                    || method.Parameters.Any(p => p.Type.Is(KnownNames.Event))
                    || (!type.IsRecord && compilation.Options.OutputKind != OutputKind.DynamicallyLinkedLibrary));
        }
    }

    private static IEnumerable<IParameterSymbol> Metadata(IMethodSymbol method) =>
        method.Parameters.Where(p => p.Type.Is(KnownNames.EventMetadata) && !p.IsOptional);
}
