using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes the list of a class's <see cref="InjectedMembers"/>: those that it inherits, then its own.</summary>
internal sealed class InjectedListEmitter(INamedTypeSymbol type, List<ISymbol> members, ClassFile file)
{
    /// <summary>An expression for the members of a class that has a list.</summary>
    public static string Call(INamedTypeSymbol listed) =>
        $"global::{AssemblyReader.Namespace(listed.ContainingAssembly)}."
        + $"{InjectedMembers.ListName(listed)}{Angled(listed.AllTypeArguments())}.__Members()";

    public void Emit(CodeWriter code)
    {
        var parameters = type.AllTypeArguments().Cast<ITypeParameterSymbol>().ToList();
        var access = type.IsPublic() ? "public" : "internal";
        code.Line(CodeWriter.NotBrowsable);
        code.Line(Generated);
        code.Line(MayUseObsolete);
        code.Line($"[global::{Marks.Points}({Literals.Of(OutlineText.Write(InjectedOutlines.Read(type, file.Compilation)))})]");
        using var list = code.Block($"{access} static class {InjectedMembers.ListName(type)}{Angled(parameters)}{Where(parameters)}");
        code.Line($"public static {Infrastructure}.BeanMember[] __Members() =>");
        code.Line("[");
        foreach (var item in members.Select(Member).Prepend(Inherited()).OfType<string>())
        {
            code.Line($"    {item},");
        }

        code.Line("];");
    }

    private string? Inherited()
    {
        var overridden = string.Join(" or ", InjectedMembers.Overridden(type).Distinct().Select(id => Literals.Of(id)));
        return InjectedMembers.NearestListed(type.BaseType, file.Compilation) switch
        {
            null => null,
            var listed when overridden.Length == 0 => $".. {Call(listed)}",
            var listed => $".. global::System.Array.FindAll({Call(listed)}, static member => member.Id is not ({overridden}))",
        };
    }

    private string Member(ISymbol member) => "new()" + With(
        member.IsOverridable() ? $"Id = {Literals.Of(InjectedMembers.IdOf(member))}" : null,
        Assign("Points", InjectionPoints.Of(member).Select(point => PointCode.Of(point, type, file))),
        "Invoke = " + (member is IMethodSymbol
            ? Calls.Unpack(member, arguments => file.Use(member, arguments))
            : Calls.Store(member.ValueType(), value => file.Set(member, value))));
}
