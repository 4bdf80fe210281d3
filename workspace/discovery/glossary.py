"""Everyday business words that mean the same: abbreviations, synonyms, and Portuguese for English.

The embedding model knows few of these, and workspaces mix them freely: `pedidos.customer_id`.
"""

from collections import defaultdict

from .words import stem

_ABBREVIATIONS = """
acct:account addr:address amt:amount avg:average cust:customer dept:department desc:description
dest:destination dob:birth dt:date emp:employee nbr:number num:number org:organization pct:percentage
prod:product qty:quantity tel:phone txn:transaction yr:year
"""
ABBREVIATIONS = dict(pair.split(":") for pair in _ABBREVIATIONS.split())

_SYNONYMS = """
client:customer,buyer cost:price revenue:sale,income,turnover staff:employee,worker vendor:supplier
cheapest:price expensive:price heaviest:weight tallest:height oldest:age youngest:age older:age younger:age
"""

_PORTUGUESE = """
aberto:open aluno:student ano:year anuncio:ad armazem:warehouse arquivo:file assinatura:subscription
atendimento:support atividade:activity ativo:active atraso:delay avaliacao:review,rating bairro:district
banco:bank cadastro:signup,registration campanha:campaign canal:channel canais:channel cancelado:canceled
cargo:role carrinho:cart cartao:card cartoes:card categoria:category cep:zip chamado:ticket cidade:city
cliente:customer,client clique:click cobranca:charge,billing codigo:code colaborador:employee
comissao:commission compra:purchase conta:account contato:contact contrato:contract criado:created
cupom:coupon cupons:coupon curso:course custo:cost data:date departamento:department desconto:discount
descricao:description despesa:expense devolucao:return,refund dia:day empresa:company endereco:address
entrega:delivery,shipment envio:shipment equipe:team estado:state estoque:stock,inventory etapa:stage
evento:event fatura:invoice faturamento:revenue,billing fechado:closed filial:branch filiais:branch
folha:payroll fornecedor:supplier,vendor fornecedores:supplier,vendor frete:freight,shipping
funcionario:employee gasto:spend gerente:manager idade:age imposto:tax itens:item loja:store,shop
lucro:profit marca:brand margem:margin mensagem:message mensagens:message mensal:monthly mes:month
meses:month meta:goal,target moeda:currency motorista:driver nascimento:birth negocio:deal nome:name
oportunidade:opportunity orcamento:budget,quote origem:source,origin paciente:patient pagamento:payment
pago:paid pais:country paises:country parcela:installment pedido:order pesquisa:survey pessoa:person
plano:plan preco:price prioridade:priority produto:product projeto:project qtd:quantity
quantidade:quantity receita:revenue reclamacao:complaint reembolso:refund regiao:region regioes:region
reserva:booking reuniao:meeting reunioes:meeting salario:salary saldo:balance semana:week servico:service
sessao:session situacao:status tarefa:task taxa:fee,rate telefone:phone tipo:type transacao:transaction
trimestre:quarter usuario:user valor:amount,value valores:amount,value veiculo:vehicle vencimento:due
venda:sale vendedor:seller vendedores:seller viagem:trip viagens:trip visita:visit voo:flight
"""


def _equivalents() -> dict[str, set[str]]:
    found = defaultdict(set)
    for entry in (_ABBREVIATIONS + _SYNONYMS + _PORTUGUESE).split():
        word, meanings = entry.split(":")
        for meaning in meanings.split(","):
            if word != "data":  # far more often the English word
                found[stem(word)].add(stem(meaning))
            found[stem(meaning)].add(stem(word))
    return dict(found)


EQUIVALENTS = _equivalents()  # by stem
