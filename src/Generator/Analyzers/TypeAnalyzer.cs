using System.Collections.Concurrent;
using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Reports what shows only in a whole type: the observers that it inherits, and the interfaces and subject of an event.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class TypeAnalyzer : PhasedAnalyzer
{
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
        ImmutableArray.Create(Rules.DuplicateName, Rules.OrderedAndScheduled, Rules.NeverClosed, Rules.LostInheritance, Rules.Subject);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        var subclasses = Subclasses(context.Compilation);
        var named = new ConcurrentBag<(string Name, string Observer, Location? Place)>();
        var neverClosed = new ConcurrentBag<(ISymbol Type, Diagnostic Warning)>();
        var registered = new ConcurrentDictionary<ISymbol, bool>(SymbolEqualityComparer.Default);
        context.RegisterOperationAction(
            call =>
            {
                foreach (var closed in ((IInvocationOperation)call.Operation).ClosedClasses())
                {
                    registered[closed.OriginalDefinition] = true;
                }
            },
            OperationKind.Invocation);
        context.RegisterSymbolAction(
            symbol =>
            {
                var type = (INamedTypeSymbol)symbol.Symbol;
                if (type.AllInterfaces.Any(i => i.Is("Phased.IOrderedEvent")) && type.AllInterfaces.Any(i => i.Is("Phased.IScheduledEvent")))
                {
                    symbol.ReportDiagnostic(Diagnostic.Create(Rules.OrderedAndScheduled, type.Place(), type.Shown()));
                }

                CheckSubject(type, symbol);
                foreach (var observer in type.RunnableObservers())
                {
                    var diagnostic = CheckReach(type, observer, symbol.Compilation, subclasses);
                    if (diagnostic?.Id == Rules.NeverClosed.Id)
                    {
                        neverClosed.Add((type, diagnostic));
                    }
                    else if (diagnostic is not null)
                    {
                        symbol.ReportDiagnostic(diagnostic);
                    }

                    if (observer.Options() is { IsDurable: true, Name: { } name } options)
                    {
                        named.Add((name, $"{type.Shown()}.{observer.Name}", IsDeclaredBy(type, observer) ? options.Attribute.Place() : type.Place()));
                    }
                }
            },
            SymbolKind.NamedType);
        context.RegisterCompilationEndAction(end =>
        {
            foreach (var (_, warning) in neverClosed.Where(open => !registered.ContainsKey(open.Type)))
            {
                end.ReportDiagnostic(warning);
            }

            foreach (var group in named.OrderBy(n => n.Observer, StringComparer.Ordinal).ThenBy(n => n.Place?.SourceSpan.Start).GroupBy(n => n.Name))
            {
                foreach (var (name, observer, place) in group.Skip(1))
                {
                    end.ReportDiagnostic(Diagnostic.Create(Rules.DuplicateName, place, group.First().Observer, observer, name));
                }
            }
        });
    }

    private static void CheckSubject(INamedTypeSymbol type, SymbolAnalysisContext context)
    {
        ISymbol? subject = null;
        foreach (var member in type.GetMembers())
        {
            if (member is not (IPropertySymbol or IFieldSymbol) || member.Attribute(KnownNames.EventSubject) is not { } mark)
            {
                continue;
            }

            var fault = member switch
            {
                { IsStatic: true } => "it is static",
                IPropertySymbol { IsIndexer: true } => "it is an indexer",
                IPropertySymbol { IsWriteOnly: true } => "it has no getter",
                _ when subject is not null => $"'{subject.Name}' is already",
                _ => null,
            };
            if (fault is null)
            {
                subject = member;
            }
            else
            {
                context.ReportDiagnostic(Diagnostic.Create(Rules.Subject, mark.Place(), member.Shown(), fault));
            }
        }
    }

    private static Diagnostic? CheckReach(
        INamedTypeSymbol type, IMethodSymbol observer, Compilation compilation, Lazy<ILookup<ISymbol?, INamedTypeSymbol>> subclasses)
    {
        var declaring = observer.ContainingType.OriginalDefinition;
        if (!compilation.IsOwn(declaring) && GeneratedNames.FindInheritable(declaring) is null && !observer.IsAbstract)
        {
            return Diagnostic.Create(Rules.LostInheritance, type.Place(), type.Shown(), observer.Shown(), declaring.ContainingAssembly.Name);
        }

        // An observer with a fault of its own has been reported where it is declared.
        if (!type.IsGenericType || (compilation.IsOwn(declaring) && !ObserverRules.CanEmit(observer.OriginalDefinition)))
        {
            return null;
        }

        var place = IsDeclaredBy(type, observer) ? observer.Place() : type.Place();
        return ObserverRules.FirstUnbound(observer, type.AllTypeParameters()) is { } unbound && !subclasses.Value.Contains(type)
            ? Diagnostic.Create(Rules.NeverClosed, place, observer.Shown(), unbound.Name)
            : null;
    }

    private static bool IsDeclaredBy(INamedTypeSymbol type, IMethodSymbol method) =>
        SymbolEqualityComparer.Default.Equals(method.ContainingType, type);
}
