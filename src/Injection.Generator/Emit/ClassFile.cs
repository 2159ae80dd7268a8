using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes the file of one class: a definition for each of its beans, and the accessors of its private members.</summary>
/// <param name="host">The name that its generated classes begin with.</param>
/// <param name="beans">The producers, and the class if it is a bean.</param>
/// <param name="newClasses">The classes of their <c>[New]</c> parameters.</param>
internal sealed class ClassFile(string host, List<BeanSymbol> beans, List<BeanSymbol> newClasses)
{
    private readonly List<BeanSymbol> _all = [.. beans, .. newClasses];
    private readonly List<ISymbol> _hidden = [];
    private readonly Compilation _compilation = beans[0].Compilation;

    /// <summary>The class as a bean, if it is one.</summary>
    public BeanSymbol? Self => beans.Find(bean => !bean.IsProducer);

    public string HostOf(BeanSymbol bean) => $"{host}_{_all.IndexOf(bean)}";

    public string? HostOfNew(IParameterSymbol parameter) =>
        NewClasses.Of(parameter, _compilation) is { } type ? HostOf(newClasses.First(bean => bean.Class.IsSame(type))) : null;

    public string Emit()
    {
        var code = new CodeWriter();
        code.Gap();
        using (code.Block($"namespace {AssemblyReader.Namespace(_compilation)}"))
        {
            _all.ForEach(bean => new DefinitionEmitter(bean, this, code).Emit());
            for (var i = 0; i < _hidden.Count; i++)
            {
                EmitAccessor(code, _hidden[i], i);
            }
        }

        return code.ToString();
    }

    /// <summary>Writes a use of a constructor, or of a member of <c>__t</c>, whatever its accessibility.</summary>
    public string Use(ISymbol member, string arguments)
    {
        var type = TypeNames.Of(member.ContainingType);
        var isConstructor = member is IMethodSymbol { MethodKind: MethodKind.Constructor };
        var target = member.IsStatic ? type : $"(({type})__t)";
        if (member is IMethodSymbol { ExplicitInterfaceImplementations: { Length: > 0 } implemented } method)
        {
            return CallThrough(implemented[0], method, arguments);
        }

        // The container does not set required members either, but C# would insist.
        var used = (member as IPropertySymbol)?.GetMethod ?? member;
        if (member is IFieldSymbol { IsConst: true } constant && !TypeNames.CanUse(used, _compilation))
        {
            return $"({TypeNames.Of(constant.Type)})({Literals.Of(constant.ConstantValue)})";
        }

        if (TypeNames.CanUse(used.OriginalDefinition, _compilation) && !(isConstructor && member.ContainingType.HasRequiredMembers()))
        {
            return isConstructor ? $"new {type}({arguments})" : $"{target}.{Name(member)}{(member is IMethodSymbol ? $"({arguments})" : "")}";
        }

        _hidden.Add(used.OriginalDefinition);
        var all = new[] { isConstructor ? "" : member.IsStatic ? "default" : target, arguments }.Where(part => part.Length > 0);
        var accessor = $"__Accessor{_hidden.Count - 1}{Angled(member.ContainingType.AllTypeArguments())}";
        return $"{accessor}.Use{Angled((member as IMethodSymbol)?.TypeArguments ?? [])}({List(all)})";
    }

    // The runtime wants the type parameters of the class on the accessor's class, and those of the method on its method.
    private static void EmitAccessor(CodeWriter code, ISymbol member, int number)
    {
        var type = member.ContainingType;
        var ofClass = type.AllTypeArguments().OfType<ITypeParameterSymbol>().ToList();
        var ofMethod = (member as IMethodSymbol)?.TypeParameters ?? [];
        var isConstructor = member is IMethodSymbol { MethodKind: MethodKind.Constructor };
        var kind = isConstructor ? "Constructor" : $"{(member.IsStatic ? "Static" : "")}{member.Kind}, Name = {Literals.Of(member.MetadataName)}";
        var returns = isConstructor ? TypeNames.Of(type) : (member is IFieldSymbol ? "ref " : "") + Returns(member);
        var target = type.IsStatic
            ? $"[{CompilerServices}.UnsafeAccessorType({Literals.Of(TypeNames.RuntimeName(type))})] object __t"
            : $"{TypeNames.Of(type)} __t";
        var parameters = new[] { isConstructor ? "" : target, Declare(member.Parameters()) }.Where(part => part.Length > 0);
        code.Gap();
        using (code.Block($"file static class __Accessor{number}{Angled(ofClass)}{Where(ofClass)}"))
        {
            code.Line($"[{CompilerServices}.UnsafeAccessor({CompilerServices}.UnsafeAccessorKind.{kind})]");
            code.Line($"public static extern {returns} Use{Angled(ofMethod)}({List(parameters)}){Where(ofMethod)};");
        }
    }
}
