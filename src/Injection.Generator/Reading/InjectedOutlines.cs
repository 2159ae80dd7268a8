using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;

namespace Phased.Generator.Injection;

/// <summary>Outlines all the injected members of a class, the private ones of a base class in another assembly too.</summary>
internal static class InjectedOutlines
{
    /// <summary>A name that stands by itself in a type, as that of a type parameter does.</summary>
    private static readonly Regex BareName = new(@"(?<![\w.:@])@?\w+(?![\w.:<])");

    public static List<InjectedOutline> Read(ITypeSymbol? type, Compilation compilation)
    {
        if (InjectedMembers.NearestListed(type, compilation) is not { } listed)
        {
            return [];
        }

        if (!listed.ContainingAssembly.IsSame(compilation.Assembly))
        {
            var text = InjectedMembers.CompiledList(listed)!.Attribute(Marks.Points)?.ConstructorArguments.FirstOrDefault().Value as string;
            return [.. OutlineText.ReadInjected(text ?? "").Select(outline => outline.IsOpen ? Close(outline, listed) : outline)];
        }

        var overridden = InjectedMembers.Overridden(listed);
        return
        [
            .. Read(listed.BaseType, compilation).Where(outline => !overridden.Contains(outline.Member)),
            .. InjectedMembers.Declared(listed).SelectMany(InjectionPoints.Of).Select(point => Read(point, compilation)),
        ];
    }

    private static InjectedOutline Read(ISymbol point, Compilation compilation)
    {
        var source = point switch
        {
            _ when point.HasAttribute(Marks.Delegate) => PointSource.Delegate,
            _ when point.ValueType().Is(Marks.InjectionPoint) => PointSource.InjectionPoint,
            _ => OutlineReader.IsServedByBeans(point) ? PointSource.Beans : PointSource.Other,
        };
        return new(InjectedMembers.IdOf(point.Member()), source, point.ValueType().IsOpen(), OutlineReader.ReadPoint(point, compilation));
    }

    /// <summary>Fills in the type arguments that a subclass gives to the class that was outlined.</summary>
    private static InjectedOutline Close(InjectedOutline outline, INamedTypeSymbol type)
    {
        var arguments = type.OriginalDefinition.AllTypeArguments()
            .Zip(type.AllTypeArguments(), (parameter, argument) => (Name: TypeNames.Of(parameter), Type: argument))
            .ToDictionary(pair => pair.Name, pair => pair.Type);
        string Fill(string text, Func<ITypeSymbol, string> write) =>
            BareName.Replace(text, name => arguments.TryGetValue(name.Value, out var argument) ? write(argument) : name.Value);

        var point = outline.Point;
        arguments.TryGetValue(point.Key, out var whole);
        return outline with
        {
            Source = outline.Source == PointSource.Beans && whole is not null && OutlineReader.IsBuiltIn(whole)
                ? PointSource.Other
                : outline.Source,
            IsOpen = BareName.Matches(point.Key).Cast<Match>()
                .Any(name => arguments.TryGetValue(name.Value, out var argument) && argument.IsOpen()),
            Point = point with
            {
                Key = Fill(point.Key, TypeNames.Of),
                Definition = whole is null ? point.Definition : OutlineReader.DefinitionOf(whole),
                Type = Fill(point.Type, Symbols.Shown),
            },
        };
    }
}
