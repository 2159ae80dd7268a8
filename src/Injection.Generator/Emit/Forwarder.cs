using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes an override, or an explicit implementation, that passes each use of a member on to another object.</summary>
internal sealed class Forwarder(CodeWriter code, Compilation compilation)
{
    private const string Refuse = "throw new global::System.NotSupportedException(\"This member cannot be used through a proxy.\")";

    /// <summary>The declaration of a member, up to its body.</summary>
    public string Header(ISymbol member)
    {
        var isExplicit = member.ContainingType.TypeKind == TypeKind.Interface;
        var modifiers = isExplicit
            ? ""
            : $"{Access(member, compilation)} override {(member is IPropertySymbol { IsRequired: true } ? "required " : "")}";
        var name = member switch
        {
            IMethodSymbol method => $"{Name(method)}({Declare(method.Parameters)})",
            IPropertySymbol { IsIndexer: true } indexer => $"this[{Declare(indexer.Parameters)}]",
            _ => Name(member),
        };
        var owner = isExplicit ? WithTupleNames(member.ContainingType) + "." : "";
        return $"{modifiers}{(member is IEventSymbol ? "event " : "")}{Returns(member)} {owner}{name}";
    }

    /// <param name="member">What to declare.</param>
    /// <param name="target">The object to pass it to.</param>
    /// <param name="via">The member of that object.</param>
    /// <param name="fallback">The object for an accessor that <paramref name="via"/> lacks.</param>
    public void Forward(ISymbol member, string target, ISymbol via, string? fallback = null)
    {
        var byRef = RefKindOf(member) == RefKind.None ? "" : "ref ";
        var canUse = via.IsExposed(compilation);
        var body = member switch
        {
            IMethodSymbol method when canUse =>
                $"=> {byRef}{target}.{TypeNames.Identifier(via.Name)}{Angled(method.TypeArguments)}({Pass(method.Parameters)});",
            IMethodSymbol => $"=> {Refuse};",
            IEventSymbol when canUse => $"{{ add => {target}.{Name(via)} += value; remove => {target}.{Name(via)} -= value; }}",
            IEventSymbol => $"{{ add => {Refuse}; remove => {Refuse}; }}",
            _ => $"{{ {Accessor(p => p.GetMethod, "get", $"{byRef}{{0}}")}{Accessor(p => p.SetMethod, "set", "{0} = value")}}}",
        };
        code.Line($"{Header(member)} {body}");

        string Accessor(Func<IPropertySymbol, IMethodSymbol?> pick, string keyword, string use)
        {
            // An override may leave an accessor to its base.
            IMethodSymbol? Of(ISymbol property) =>
                property.SelfAndOverridden().Cast<IPropertySymbol>().Select(pick).FirstOrDefault(accessor => accessor is not null);
            if (Of(member) is not { } accessor || !(accessor.IsAbstract || accessor.IsExposed(compilation)))
            {
                return "";
            }

            var (owner, property) = Of(via) is null ? (fallback, member) : (target, via);
            var place = ((IPropertySymbol)property).IsIndexer ? $"{owner}[{Pass(member.Parameters())}]" : $"{owner}.{Name(property)}";
            var access = accessor.DeclaredAccessibility == member.DeclaredAccessibility ? "" : Access(accessor, compilation) + " ";
            var works = owner is not null && !accessor.IsInitOnly && Of(property)!.IsExposed(compilation);
            return $"{access}{(accessor.IsInitOnly ? "init" : keyword)} => {(works ? use.Replace("{0}", place) : Refuse)}; ";
        }
    }
}
